import { setTimeout as sleep } from 'node:timers/promises'

const POLL_INTERVAL_MS = 10

/** Waits for the work, the time limit or the signal, whichever is first. Says whether the work was done. */
export async function waitAtMost(limitMs: number, work: Promise<unknown>, signal?: AbortSignal): Promise<boolean> {
  const finished = new AbortController()
  const interrupted = signal === undefined ? finished.signal : AbortSignal.any([signal, finished.signal])
  try {
    return await Promise.race([work.then(() => true), pause(limitMs, interrupted).then(() => false)])
  } finally {
    finished.abort()
  }
}

/** Sleeps, but wakes early and without an error when the signal aborts. */
export async function pause(durationMs: number, signal: AbortSignal): Promise<void> {
  await sleep(durationMs, undefined, { signal }).catch(() => undefined)
}

/** Polls, so that the packet path need not announce anything. Says whether the condition came true in time. */
export async function waitUntil(condition: () => boolean, limitMs: number): Promise<boolean> {
  const giveUpAtMs = Date.now() + limitMs
  while (!condition()) {
    if (Date.now() >= giveUpAtMs) return false
    await sleep(POLL_INTERVAL_MS)
  }
  return true
}
