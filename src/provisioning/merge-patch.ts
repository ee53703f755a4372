// JSON Merge Patch (RFC 7396): maps merge, `null` removes a key, and anything else replaces what was there.
import { isDeepStrictEqual } from 'node:util'
import { isPlainMap } from '../kit/json.js'

type Json = Record<string, unknown>

export function applyPatch(target: unknown, patch: unknown): unknown {
  if (!isPlainMap(patch)) return patch
  const merged = new Map(isPlainMap(target) ? Object.entries(target) : [])
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) merged.delete(key)
    else merged.set(key, applyPatch(merged.get(key), value))
  }
  return Object.fromEntries(merged)
}

/** The patch that turns the one into the other. */
export function patchBetween(before: object, after: object): Json {
  const [old, fresh] = [
    new Map<string, unknown>(Object.entries(before)),
    new Map<string, unknown>(Object.entries(after)),
  ]
  const changes = [...new Set([...old.keys(), ...fresh.keys()])].flatMap((key): [string, unknown][] => {
    const [from, to] = [old.get(key), fresh.get(key)]
    if (isDeepStrictEqual(from, to)) return []
    return [[key, isPlainMap(from) && isPlainMap(to) ? patchBetween(from, to) : (to ?? null)]]
  })
  return Object.fromEntries(changes)
}
