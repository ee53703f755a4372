import { randomBytes } from 'node:crypto'
import { resolve } from 'node:path'
import { stringify } from 'yaml'
import type { Answers } from './questions.js'

const HEADING = '# This file holds secrets. Keep it private, and out of version control.\n'

const freshSecret = (): string => randomBytes(32).toString('hex')

/** Absolute, so that starting from another folder does not open empty books. */
function storePathFor(answer: string): string {
  const path = /^~([/\\]|$)/.test(answer) ? answer : resolve(answer)
  return path.replaceAll('${', () => '$${')
}

/** The text of a configuration with new secrets, in the format that the file's name calls for. */
export function configurationText(answers: Answers, file: string): string {
  const { ilpAddress, assetCode, assetScale, accountId, creditLimit, btpHost, btpPort, adminApiPort } = answers
  const options = {
    ilpAddress,
    env: ilpAddress.startsWith('g.') ? 'production' : 'test',
    backend: 'one-to-one',
    storePath: storePathFor(answers.storePath),
    routingSecret: randomBytes(32).toString('base64'),
    adminApi: true,
    adminApiPort,
    adminApiKey: freshSecret(),
    accounts: {
      [accountId]: {
        relation: 'child',
        assetCode,
        assetScale,
        balance: { maximum: creditLimit.toString() },
        plugin: 'btp',
        options: { listener: { host: btpHost, port: btpPort, secret: freshSecret() } },
      },
    },
  }
  return /\.json$/i.test(file) ? `${JSON.stringify(options, undefined, 2)}\n` : HEADING + stringify(options)
}
