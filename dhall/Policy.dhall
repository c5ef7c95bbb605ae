{- What a server grants to one client. The server's "policy" node and the client's route are both made from it,
   so their labels cannot disagree.
-}
let Node = ./Node.dhall

let Route = ./Route.dhall

-- `client` is the name by which the server knows it. With a `resource`, only sessions of that label are meant.
let Policy =
      { service : Text
      , client : Text
      , resource : Optional Text
      , attributes : List Node.Attribute
      , content : List Node.Type
      }

let default = { resource = None Text, attributes = Node.none, content = [] : List Node.Type }

let toNode =
      \(policy : Policy) ->
        let selector =
              merge
                { None = toMap { label_prefix = "${policy.client} ->" }
                , Some = \(resource : Text) -> toMap { label = "${policy.client} -> ${resource}" }
                }
                policy.resource

        in  Node.element "policy" (selector # policy.attributes) policy.content

let toRoute =
      \(server : Text) ->
      \(policy : Policy) ->
        let route = Route.toChild server policy.service

        in  merge
              { None = route // { identity = Some policy.client }
              , Some =
                  \(resource : Text) ->
                    route // { when = Route.Label.Last resource, label = Some "${policy.client} -> ${resource}" }
              }
              policy.resource

in  { Type = Policy, default, toNode, toRoute }
