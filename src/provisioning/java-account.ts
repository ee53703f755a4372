// Translates the body of the Java connector's `POST /accounts` into an account of ours.
import { z } from 'zod'
import { isPlainMap } from '../kit/json.js'
import { defineValue, option, readWholeNumber } from '../kit/option-values.js'
import { InvalidOptionsError, parseOptions } from '../kit/options.js'

const MAX_SETTING_DEPTH = 8

const whole = defineValue({
  kind: 'number',
  label: 'amount',
  json: { type: ['integer', 'string'] },
  expected: 'a whole amount',
  read: readWholeNumber,
}).nullish()

export const JAVA_ACCOUNT = z.object({
  accountId: option.text(),
  accountRelationship: option.choice(['parent', 'peer', 'child']),
  linkType: option.choice(['ILP_OVER_HTTP', 'LOOPBACK']),
  assetCode: option.text(),
  assetScale: option.integer(0, 255),
  ilpAddressSegment: option.text().nullish(),
  maximumPacketAmount: whole,
  sendRoutes: option.boolean().nullish(),
  receiveRoutes: option.boolean().nullish(),
  balanceSettings: z.object({ minBalance: whole, settleThreshold: whole, settleTo: whole }).nullish(),
  rateLimitSettings: z.object({ maxPacketsPerSecond: option.integer(1, Number.MAX_SAFE_INTEGER).nullish() }).nullish(),
  customSettings: z.record(z.string(), z.unknown()).nullish(),
})

type Settings = ReadonlyMap<string, unknown>

/** Settings come with dotted names or as nested maps. */
function* flatten(map: Record<string, unknown>, path: string[] = []): Generator<[string, unknown]> {
  for (const [key, value] of Object.entries(map)) {
    if (isPlainMap(value) && path.length < MAX_SETTING_DEPTH) yield* flatten(value, [...path, key])
    else yield [[...path, key].join('.'), value]
  }
}

function httpHalf(settings: Settings, half: 'incoming' | 'outgoing'): object | undefined {
  const setting = (name: string): unknown => settings.get(`ilpOverHttp.${half}.${name}`)
  const authType = setting('auth_type')
  const url = half === 'outgoing' ? { url: setting('url') } : {}
  if (authType === undefined && url.url === undefined) return undefined
  const secret = (name: string): unknown => {
    const value = setting(name)
    // Taken as it stands, the ciphertext would become the token.
    if (typeof value !== 'string' || !value.startsWith('enc:')) return value
    const path = ['customSettings', `ilpOverHttp.${half}.${name}`]
    throw new InvalidOptionsError([{ path, message: 'is encrypted with a key of the Java connector. Give it plain.' }])
  }
  if (authType === 'SIMPLE') return { ...url, staticToken: secret('simple.auth_token') }
  if (authType === 'JWT_HS_256') {
    return {
      ...url,
      jwtSecret: secret('jwt.shared_secret'),
      ...(half === 'outgoing' && { jwtSubject: setting('jwt.token_subject') }),
    }
  }
  throw new InvalidOptionsError([
    { path: ['customSettings', `ilpOverHttp.${half}.auth_type`], message: 'must be SIMPLE or JWT_HS_256.' },
  ])
}

/** There, a positive balance is owed to the account. Here it is owed by the account. */
const negated = (amount: bigint | null | undefined): string | undefined =>
  typeof amount === 'bigint' ? (-amount).toString() : undefined

export function fromJavaAccount(body: unknown): { id: string; options: unknown } {
  const account = parseOptions(JAVA_ACCOUNT, body)
  const settings = new Map(flatten(account.customSettings ?? {}))
  const { minBalance, settleThreshold, settleTo } = account.balanceSettings ?? {}
  const refillCount = account.rateLimitSettings?.maxPacketsPerSecond

  const link =
    account.linkType === 'LOOPBACK'
      ? { plugin: 'loopback', options: { rejectCode: settings.get('simulatedRejectErrorCode') } }
      : {
          plugin: 'http',
          options: { incoming: httpHalf(settings, 'incoming'), outgoing: httpHalf(settings, 'outgoing') },
        }

  const options = {
    relation: account.accountRelationship,
    assetCode: account.assetCode,
    assetScale: account.assetScale,
    ...link,
    ilpAddressSegment: account.ilpAddressSegment,
    maxPacketAmount: account.maximumPacketAmount?.toString(),
    sendRoutes: account.sendRoutes,
    receiveRoutes: account.receiveRoutes,
    rateLimit: refillCount && { refillCount },
    balance:
      typeof (minBalance ?? settleThreshold) === 'bigint'
        ? {
            maximum: negated(minBalance) ?? 'Infinity',
            settleThreshold: negated(settleThreshold),
            settleTo: negated(settleTo),
          }
        : undefined,
  }
  // What was left out or null there is left out here.
  return {
    id: account.accountId,
    options: JSON.parse(JSON.stringify(options, (_, value: unknown) => value ?? undefined)),
  }
}
