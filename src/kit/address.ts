const MAX_ADDRESS_LENGTH = 1023
const ADDRESS = /^(?:g|private|example|peer|self|test[1-3]?|local)(?:\.[\w~-]+)+$/

/** Whether the text is an ILP address as IL-RFC 15 defines it. */
export function isAddress(text: string): boolean {
  return text.length <= MAX_ADDRESS_LENGTH && ADDRESS.test(text)
}

/** Whether the text can stand in a routing table: an address, or a bare scheme such as `g`. */
export function isPrefix(text: string): boolean {
  return isAddress(text.includes('.') ? text : `${text}.x`)
}

/** Whether `address` is `prefix` or lies below it, on whole segments. */
export function isWithin(address: string, prefix: string): boolean {
  return address.startsWith(prefix) && (address.length === prefix.length || address[prefix.length] === '.')
}
