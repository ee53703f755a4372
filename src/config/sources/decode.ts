import { MalformedText } from './tree.js'

/** The text of a file in UTF-8 or UTF-16, with no byte-order mark and with `\n` for every line ending. */
export function decode(bytes: Uint8Array): string {
  const encoding = detectEncoding(bytes)
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n')

  // Bytes that do not decode come out as U+FFFD, and UTF-32 as a run of NULs. Either would corrupt a secret unseen.
  const flaw = text.search(/[\0\uFFFD]/)
  if (flaw !== -1) {
    const line = text.slice(0, flaw).split('\n').length
    throw new MalformedText(line, `is not valid ${encoding.toUpperCase()} text. Save the file as UTF-8.`)
  }
  return text
}

/** With no mark, the first character tells: it is ASCII, so in UTF-16 one of its two bytes is zero. */
function detectEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le'
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be'
  return 'utf-8'
}
