/** One host commonly has all the IPv6 addresses that share their first 64 bits. */
export function hostOf(addressWithZone = ''): string {
  const [address = ''] = addressWithZone.split('%', 1)
  if (address.includes('.')) return address
  const [head = [], tail = []] = address.split('::').map((half) => half.split(':').filter(Boolean))
  const zeros = Array<string>(8 - head.length - tail.length).fill('0')
  return [...head, ...zeros, ...tail].slice(0, 4).join(':')
}

const firstOf = <Item>(items: Set<Item> | undefined): Item | undefined => items?.values().next().value

/** A line for each host, oldest first. It finds the longest without a search, as a flood asks with each connection. */
export class HostLines<Item> {
  readonly #lines = new Map<string, Set<Item>>()
  readonly #hostsByLength = new Map<number, Set<string>>()
  #greatestLength = 0
  #size = 0

  get size(): number {
    return this.#size
  }

  /** Of several, the one whose line has had that length for the longest time. */
  get hostWithMost(): string | undefined {
    return firstOf(this.#hostsByLength.get(this.#greatestLength))
  }

  /** Those that have a line, in the order of their turns. */
  hosts(): Iterable<string> {
    return this.#lines.keys()
  }

  has(host: string): boolean {
    return this.#lines.has(host)
  }

  add(host: string, item: Item): void {
    const line = this.#lines.get(host) ?? new Set()
    const before = line.size
    this.#lines.set(host, line.add(item))
    this.#noteLength(host, before, line.size)
  }

  delete(host: string, item: Item): void {
    const line = this.#lines.get(host)
    if (!line?.delete(item)) return
    if (line.size === 0) this.#lines.delete(host)
    this.#noteLength(host, line.size + 1, line.size)
  }

  takeOldest(host: string | undefined): Item | undefined {
    if (host === undefined) return undefined
    const item = firstOf(this.#lines.get(host))
    if (item !== undefined) this.delete(host, item)
    return item
  }

  sendToBack(host: string): void {
    const line = this.#lines.get(host)
    if (line !== undefined && this.#lines.delete(host)) this.#lines.set(host, line)
  }

  #noteLength(host: string, before: number, now: number): void {
    const former = this.#hostsByLength.get(before)
    if (former?.delete(host) && former.size === 0) this.#hostsByLength.delete(before)
    if (now > 0) this.#hostsByLength.set(now, (this.#hostsByLength.get(now) ?? new Set<string>()).add(host))
    if (now > this.#greatestLength || !this.#hostsByLength.has(this.#greatestLength)) this.#greatestLength = now
    this.#size += now - before
  }
}
