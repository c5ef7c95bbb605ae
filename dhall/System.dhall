-- The children of one init with their ROMs, and the ways to put such systems together.
let lists = ./lists.dhall

let Node = ./Node.dhall

let Route = ./Route.dhall

let Child = ./Child.dhall

let Rom = < RomText : Text | RomPath : Text >

let Roms = List { mapKey : Text, mapValue : Rom }

-- What depot boots, and what "depot resolve --format dhall" prints.
let Description = { config : Text, rom : Roms }

-- A service of one child that the system offers to those outside, once it is nested.
let Export = { service : Text, child : Text }

-- `needs` are the services that it expects from outside, besides core's and Timer.
let System = { children : List Child.Type, rom : Roms, needs : List Text, exports : List Export }

let default = { children = [] : List Child.Type, rom = [] : Roms, needs = [] : List Text, exports = [] : List Export }

let MiB = 1024 * 1024

let ofCore = [ "ROM", "PD", "CPU", "LOG", "RM", "IO_MEM", "IO_PORT", "IRQ", "TRACE", "VM" ]

let forwarding =
      \(export : Export) ->
        Node.element
          "service"
          (toMap { name = export.service })
          [ Node.element "default-policy" Node.none [ Node.leaf "child" (toMap { name = export.child }) ] ]

let starts = \(common : List Route.Type) -> lists.map Child.Type Node.Type (Child.toNode common)

-- Both systems' children side by side, so that their routes may name each other.
let combine =
      \(one : System) ->
      \(other : System) ->
        { children = one.children # other.children
        , rom = one.rom # other.rom
        , needs = one.needs # other.needs
        , exports = one.exports # other.exports
        }

-- The system as the one child of another: an init with enough RAM and capabilities for all that it starts.
let nest =
      \(outside : { name : Text, routes : List Route.Type }) ->
      \(inner : System) ->
        let init =
              Child::{
              , name = outside.name
              , binary = Some "init"
              , ram = 2 * MiB + lists.sum Child.Type (\(child : Child.Type) -> child.ram + 256 * 1024) inner.children
              , caps = 100 + lists.sum Child.Type (\(child : Child.Type) -> child.caps + 20) inner.children
              , provides = lists.map Export Text (\(export : Export) -> export.service) inner.exports
              , content =
                    [ Child.services "parent-provides" (ofCore # [ "Timer" ] # inner.needs) ]
                  # lists.map Export Node.Type forwarding inner.exports
                  # starts ([] : List Route.Type) inner.children
              , routes = outside.routes
              }

        in  default // { children = [ init ], rom = inner.rom }

-- Like `nest` for a finished description, whose text does not tell what it needs.
let embed =
      \(outside : { name : Text, ram : Natural, caps : Natural, routes : List Route.Type }) ->
      \(inner : Description) ->
        let label = "${outside.name}.init.config"

        in      default
            //  { children = [ Child.default // outside // { binary = Some "init", configRom = Some label } ]
                , rom = inner.rom # [ { mapKey = label, mapValue = Rom.RomText inner.config } ]
                }

-- The description of the system on its own, with a timer.
let boot =
      \(system : System) ->
        let timer = Child::{ name = "timer", caps = 200, provides = [ "Timer" ] }

        let content =
                [ Child.services "parent-provides" (ofCore # system.needs) ]
              # starts ([] : List Route.Type) [ timer ]
              # starts [ Route.toChild timer.name "Timer" ] system.children

        in  { config = (Node.element "config" Node.none content).xml ++ "\n", rom = system.rom } : Description

in  { Type = System, default, Rom, Description, Export, combine, nest, embed, boot }
