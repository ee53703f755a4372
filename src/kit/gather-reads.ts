type Value = string | undefined

/** Makes one read of all the keys that are asked for in one turn of the event loop. */
export function gatherReads(readMany: (keys: string[]) => Promise<Value[]>): (key: string) => Promise<Value> {
  let gathering: { keys: string[]; values: Promise<Value[]> } | undefined

  return async (key) => {
    if (gathering === undefined) {
      const keys: string[] = []
      const values = new Promise(setImmediate).then(() => {
        gathering = undefined
        return readMany(keys)
      })
      gathering = { keys, values }
    }
    const { keys, values } = gathering
    const index = keys.push(key) - 1
    return (await values)[index]
  }
}
