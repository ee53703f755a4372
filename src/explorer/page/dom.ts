// The only way that anything gets onto the page. Strings always become text nodes, never markup.

export type Child = Node | string | false | undefined | readonly Child[]
type Attributes = Readonly<Record<string, string | number | boolean | undefined>>

/** Spells out characters that are invisible or reorder their neighbours, with which a peer could disguise its text. */
const reveal = (text: string): string =>
  text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16) ?? ''}}`)

function nodesOf(child: Child): Node[] {
  if (child === false || child === undefined || child === '') return []
  if (typeof child === 'string') return [document.createTextNode(reveal(child))]
  return child instanceof Node ? [child] : child.flatMap(nodesOf)
}

function fill<Made extends Element>(element: Made, attributes: Attributes, children: Child): Made {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value !== undefined) element.setAttribute(name, value === true ? '' : String(value))
  }
  element.append(...nodesOf(children))
  return element
}

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return fill(document.createElement(tag), attributes, children)
}

export function svg(tag: keyof SVGElementTagNameMap, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children)
}

/**
 * Makes the parent's content equal to the children by changing only what differs, so that focus, selected text and
 * animations outlive a refresh. An old node may stand in for a new one, so the children must have no listeners.
 */
export function show(parent: Element, ...children: Child[]): void {
  const wanted = nodesOf(children)
  for (const [index, node] of wanted.entries()) {
    const present = parent.childNodes[index]
    if (present === undefined) parent.append(node)
    else if (present.nodeName !== node.nodeName) present.replaceWith(node)
    else if (present instanceof Element && node instanceof Element) update(present, node)
    else if (present.nodeValue !== node.nodeValue) present.nodeValue = node.nodeValue
  }
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove()
}

function update(present: Element, wanted: Element): void {
  for (const name of present.getAttributeNames()) if (!wanted.hasAttribute(name)) present.removeAttribute(name)
  for (const { name, value } of wanted.attributes) {
    if (present.getAttribute(name) !== value) present.setAttribute(name, value)
  }
  show(present, [...wanted.childNodes])
}
