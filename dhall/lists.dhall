-- The few functions on lists that the package needs, so that it imports nothing from outside.
let map =
      \(a : Type) ->
      \(b : Type) ->
      \(f : a -> b) ->
      \(items : List a) ->
        List/fold
          a
          items
          (List b)
          (\(item : a) -> \(rest : List b) -> [ f item ] # rest)
          ([] : List b)

let join =
      \(a : Type) ->
      \(f : a -> Text) ->
      \(items : List a) ->
        List/fold a items Text (\(item : a) -> \(rest : Text) -> f item ++ rest) ""

let sum =
      \(a : Type) ->
      \(f : a -> Natural) ->
      \(items : List a) ->
        List/fold a items Natural (\(item : a) -> \(rest : Natural) -> f item + rest) 0

in  { map, join, sum }
