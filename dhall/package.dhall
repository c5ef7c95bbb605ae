{- Typed descriptions of Genode systems, for "depot image" and "depot run".
   Import it as env:DEPOT_DHALL. docs/reference/descriptions.md explains it.
-}
let Node = ./Node.dhall

let Route = ./Route.dhall

let Child = ./Child.dhall

let System = ./System.dhall

in  { Node
    , Route
    , Policy = ./Policy.dhall
    , Child
    , System
    , Rom = System.Rom
    , Description = System.Description
    , KiB = 1024
    , MiB = 1024 * 1024
    , boot = System.boot
    , combine = System.combine
    , nest = System.nest
    , embed = System.embed
    }
