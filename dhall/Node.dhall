-- A node of a configuration. It is kept as XML, which every release of Genode reads.
let lists = ./lists.dhall

let Attribute = { mapKey : Text, mapValue : Text }

let Node = { xml : Text }

-- Genode decodes nothing in a value, so only the quote, which would end it, is replaced.
let showAttribute =
      \(attribute : Attribute) ->
        " ${attribute.mapKey}=\"${Text/replace "\"" "&quot;" attribute.mapValue}\""

let element =
      \(type : Text) ->
      \(attributes : List Attribute) ->
      \(content : List Node) ->
        let start = type ++ lists.join Attribute showAttribute attributes

        let inner = lists.join Node (\(node : Node) -> node.xml) content

        in  { xml = "<${start}>${inner}</${type}>" }

let leaf =
      \(type : Text) ->
      \(attributes : List Attribute) ->
        { xml = "<${type}${lists.join Attribute showAttribute attributes}/>" }

let text =
      \(content : Text) ->
        { xml = Text/replace "<" "&lt;" (Text/replace "&" "&amp;" content) }

let none = [] : List Attribute

-- The attribute, or no attribute where there is no value.
let optional =
      \(name : Text) ->
      \(value : Optional Text) ->
        merge
          { None = none
          , Some = \(mapValue : Text) -> [ { mapKey = name, mapValue } ]
          }
          value

in  { Type = Node, Attribute, element, leaf, text, none, optional }
