/** A fair sample of a stream of unknown length. Only an item that wins a place has to be made. */
export class Reservoir<Item> {
  readonly items: Item[] = []
  offered = 0

  constructor(private readonly size: number) {}

  /** Counts one more item. Gives the index in `items` that it is to take, if it is sampled. */
  offer(): number | undefined {
    const index = this.offered++ < this.size ? this.items.length : Math.floor(Math.random() * this.offered)
    return index < this.size ? index : undefined
  }
}
