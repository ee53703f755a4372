import { isIP } from 'node:net'
import { isAddress } from '../../kit/address.js'
import type { Interview } from './interview.js'

const MAX_SCALE = 18
/** The node's own account, which `send` and `ping` use. */
const RESERVED_ACCOUNT_ID = 'local'

export interface Answers {
  readonly ilpAddress: string
  readonly assetCode: string
  readonly assetScale: number
  readonly accountId: string
  /** In the asset's smallest unit. */
  readonly creditLimit: bigint
  readonly btpHost: string
  readonly btpPort: number
  readonly adminApiPort: number
  readonly storePath: string
}

const isBetween = (text: string, minimum: number, maximum: number): boolean =>
  /^\d+$/.test(text) && Number(text) >= minimum && Number(text) <= maximum

function inSmallestUnits(text: string, scale: number): bigint | undefined {
  const [, whole, fraction = ''] = /^(\d{1,30})(?:\.(\d+))?$/.exec(text) ?? []
  return whole === undefined || fraction.length > scale ? undefined : BigInt(whole + fraction.padEnd(scale, '0'))
}

export async function askQuestions(interview: Interview, usualStorePath: string): Promise<Answers> {
  const ask = (text: string, fallback: string, isValid: (answer: string) => boolean, advice: string): Promise<string> =>
    interview.ask({ text, fallback, objection: (answer) => (isValid(answer) ? undefined : advice) })

  const ilpAddress = await ask(
    'ILP address of this node',
    'test.switchyard',
    (answer) => isAddress(`${answer}.${RESERVED_ACCOUNT_ID}`) && /^(?!peer\.|self\.).+\./.test(answer),
    'Give an address such as test.acme, or g.acme on the live network.',
  )
  const assetCode = await ask(
    'Asset code',
    'USD',
    (answer) => /^[A-Za-z0-9]{1,12}$/.test(answer),
    'Give up to 12 letters and digits, such as EUR.',
  )
  const assetScale = Number(
    await ask(
      'Decimal places of an amount',
      '9',
      (answer) => isBetween(answer, 0, MAX_SCALE),
      `Give a whole number from 0 to ${MAX_SCALE}.`,
    ),
  )
  const accountId = await ask(
    'Name of the first account',
    'alice',
    (answer) =>
      /^[A-Za-z][\w-]*$/.test(answer) && answer !== RESERVED_ACCOUNT_ID && isAddress(`${ilpAddress}.${answer}`),
    `Give a letter, then letters, digits, _ or -. "${RESERVED_ACCOUNT_ID}" is taken.`,
  )
  const creditLimit = await ask(
    `The most that ${accountId} may owe, in ${assetCode}`,
    '10',
    (answer) => inSmallestUnits(answer, assetScale) !== undefined,
    `Give an amount such as 25, with at most ${assetScale} decimal places.`,
  )
  const btpHost = await ask(
    'IP address to listen on for BTP',
    '127.0.0.1',
    (answer) => isIP(answer) !== 0,
    'Give an IP address: 127.0.0.1 for this machine only, or 0.0.0.0 for every interface.',
  )
  const btpPort = Number(
    await ask('BTP port', '7768', (answer) => isBetween(answer, 1, 65_535), 'Give a port from 1 to 65535.'),
  )
  const adminApiPort = Number(
    await ask(
      'Admin API port',
      '7780',
      (answer) => isBetween(answer, 1, 65_535) && Number(answer) !== btpPort,
      'Give a port from 1 to 65535, other than the BTP port.',
    ),
  )
  const storePath = await interview.ask({ text: 'Folder for the store', fallback: usualStorePath })

  return {
    ilpAddress,
    assetCode,
    assetScale,
    accountId,
    creditLimit: inSmallestUnits(creditLimit, assetScale) ?? 0n,
    btpHost,
    btpPort,
    adminApiPort,
    storePath,
  }
}
