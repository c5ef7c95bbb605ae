-- A component that init starts.
let lists = ./lists.dhall

let Node = ./Node.dhall

let Route = ./Route.dhall

let Policy = ./Policy.dhall

-- `ram` is in bytes. `attributes`, `policies` and `content` make up its configuration, unless `configRom` names a ROM.
let Child =
      { name : Text
      , binary : Optional Text
      , ram : Natural
      , caps : Natural
      , provides : List Text
      , attributes : List Node.Attribute
      , policies : List Policy.Type
      , content : List Node.Type
      , configRom : Optional Text
      , routes : List Route.Type
      }

let default =
      { binary = None Text
      , ram = 2 * 1024 * 1024
      , caps = 100
      , provides = [] : List Text
      , attributes = Node.none
      , policies = [] : List Policy.Type
      , content = [] : List Node.Type
      , configRom = None Text
      , routes = [] : List Route.Type
      }

let services =
      \(type : Text) ->
      \(names : List Text) ->
        Node.element
          type
          Node.none
          (lists.map Text Node.Type (\(name : Text) -> Node.leaf "service" (toMap { name })) names)

-- The route by which a client gets what one policy of the server grants.
let routeTo = \(server : Child) -> Policy.toRoute server.name

-- Likewise for all its policies.
let routesTo = \(server : Child) -> lists.map Policy.Type Route.Type (routeTo server) server.policies

-- What its own routes and then `common` leave goes to the parent.
let toNode =
      \(common : List Route.Type) ->
      \(child : Child) ->
        let binary = merge { None = child.name, Some = \(name : Text) -> name } child.binary

        let inline = lists.map Policy.Type Node.Type Policy.toNode child.policies # child.content

        let config =
              merge
                { None = { nodes = [ Node.element "config" child.attributes inline ], routes = [] : List Route.Type }
                , Some =
                    \(rom : Text) ->
                      { nodes = [] : List Node.Type
                      , routes = [ Route.toParent "ROM" // { when = Route.Label.Is "config", label = Some rom } ]
                      }
                }
                child.configRom

        let rules = lists.map Route.Type Node.Type Route.toNode (config.routes # child.routes # common)

        let rest = Node.element "any-service" Node.none [ Node.leaf "parent" Node.none ]

        in  Node.element
              "start"
              (toMap { name = child.name, caps = Natural/show child.caps })
              (   [ Node.leaf "binary" (toMap { name = binary })
                  , Node.leaf "resource" (toMap { name = "RAM", quantum = Natural/show child.ram })
                  , services "provides" child.provides
                  ]
                # config.nodes
                # [ Node.element "route" Node.none (rules # [ rest ]) ]
              )

in  { Type = Child, default, services, routeTo, routesTo, toNode }
