import { request } from './api.js'

/** The connector speaks every second, so this much silence is a dead link. */
const SILENCE_MS = 10_000

/** The data of each server-sent event. `EventSource` would notice no silence, and hide why it was refused. */
export async function* eventsFrom(url: URL, signal: AbortSignal): AsyncGenerator<string> {
  const hangUp = new AbortController()
  const watchdog = (): number => setTimeout(() => hangUp.abort(), SILENCE_MS)
  let timer = watchdog()
  try {
    const { body } = await request(url, AbortSignal.any([signal, hangUp.signal]))
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader()
    let unfinished = ''
    for (;;) {
      const text = (await reader?.read())?.value
      if (text === undefined) return
      clearTimeout(timer)
      timer = watchdog()

      const events = (unfinished + text).split('\n\n')
      unfinished = events.pop() ?? ''
      for (const event of events) if (event.startsWith('data: ')) yield event.slice('data: '.length)
    }
  } finally {
    clearTimeout(timer)
    hangUp.abort()
  }
}
