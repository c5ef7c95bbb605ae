/** A configuration node without its places, in the form of the reference trees. */
export const treeOf = (node) => ({
  type: node.type,
  attrs: Object.entries(node.attributes),
  quoted: node.text?.split('\n') ?? [],
  nodes: node.children.map(treeOf),
});
