const INTERVAL_MS = 2000

export interface Poll<Answer> {
  readonly load: () => Promise<Answer>
  readonly render: (answer: Answer) => void
  readonly fail: (error: unknown) => void
}

/** Keeps something fresh until the signal ends it, except in a hidden tab. Gives a function that refreshes at once. */
export function poll<Answer>({ load, render, fail }: Poll<Answer>, signal: AbortSignal): () => void {
  let timer: number | undefined
  let latest = 0

  async function refresh(): Promise<void> {
    clearTimeout(timer)
    if (signal.aborted || document.hidden) return
    const own = ++latest
    // A slow answer to an earlier question must not replace the answer to a later one.
    const isWanted = (): boolean => own === latest && !signal.aborted
    try {
      const answer = await load()
      if (isWanted()) render(answer)
    } catch (error) {
      if (isWanted()) fail(error)
    }
    if (isWanted()) timer = setTimeout(() => void refresh(), INTERVAL_MS)
  }

  document.addEventListener('visibilitychange', () => void refresh(), { signal })
  void refresh()
  return () => void refresh()
}
