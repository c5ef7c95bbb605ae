-- Where init leads a child's sessions of one service.
let Node = ./Node.dhall

let Label = < Any | Is : Text | Prefix : Text | Suffix : Text | Last : Text >

let Server = < Parent | Child : Text >

-- `label` replaces the whole label that the server sees, and `identity` only the part that names the client.
let Route =
      { service : Text
      , when : Label
      , to : Server
      , label : Optional Text
      , identity : Optional Text
      }

let default = { when = Label.Any, label = None Text, identity = None Text }

let toParent = \(service : Text) -> default // { service, to = Server.Parent }

let toChild =
      \(child : Text) ->
      \(service : Text) ->
        default // { service, to = Server.Child child }

let toNode =
      \(route : Route) ->
        let when =
              merge
                { Any = Node.none
                , Is = \(label : Text) -> toMap { label }
                , Prefix = \(label_prefix : Text) -> toMap { label_prefix }
                , Suffix = \(label_suffix : Text) -> toMap { label_suffix }
                , Last = \(label_last : Text) -> toMap { label_last }
                }
                route.when

        let rewriting = Node.optional "label" route.label # Node.optional "identity" route.identity

        let target =
              merge
                { Parent = Node.leaf "parent" rewriting
                , Child = \(name : Text) -> Node.leaf "child" (toMap { name } # rewriting)
                }
                route.to

        in  Node.element "service" (toMap { name = route.service } # when) [ target ]

in  { Type = Route, default, Label, Server, toParent, toChild, toNode }
