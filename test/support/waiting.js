import { setTimeout as sleep } from 'node:timers/promises'

export { sleep }

/** Repeats the check until it neither throws nor gives `false`, and gives its result. */
export async function eventually(check, limitMs = 30_000) {
  const giveUpAtMs = Date.now() + limitMs
  for (let pauseMs = 5; ; pauseMs = Math.min(pauseMs + 2, 50)) {
    try {
      const result = await check()
      if (result !== false) return result
      throw new Error(`never came true: ${check}`)
    } catch (error) {
      if (Date.now() > giveUpAtMs) throw error
    }
    await sleep(pauseMs)
  }
}

export function deferred() {
  const handles = {}
  handles.promise = new Promise((resolve, reject) => Object.assign(handles, { resolve, reject }))
  return handles
}
