import { randomUUID } from 'node:crypto'
import { lstatSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { isIPv6 } from 'node:net'
import { dirname, resolve } from 'node:path'
import { exit } from '../process.js'
import { configurationText } from './configuration.js'
import { Interview } from './interview.js'
import { type Answers, askQuestions } from './questions.js'

const NEW_AND_PRIVATE = { flag: 'wx', mode: 0o600, flush: true }

/** Comes before the questions, so that nobody answers them in vain. */
function checkPlace(file: string, mayReplace: boolean): void {
  if (!statSync(dirname(file), { throwIfNoEntry: false })?.isDirectory())
    throw new Error(`there is no folder ${dirname(file)}. Create it, or name another file.`)

  const existing = lstatSync(file, { throwIfNoEntry: false })
  if (existing === undefined) return
  if (!existing.isFile()) throw new Error(`${file} is not a regular file. Name another.`)
  if (!mayReplace) throw new Error(`${file} exists. Name another file, or give --force to replace it and its secrets.`)
}

/** Writing into the old file would keep its mode, and show the new secrets to whoever could read it. */
function replace(file: string, text: string): void {
  const draft = `${file}.${randomUUID()}`
  try {
    writeFileSync(draft, text, NEW_AND_PRIVATE)
    renameSync(draft, file)
  } finally {
    rmSync(draft, { force: true })
  }
}

function nextSteps(file: string, { ilpAddress, accountId, btpHost, btpPort }: Answers): string {
  const quoted = /^[\w./-]+$/.test(file) ? file : `'${file.replaceAll("'", `'\\''`)}'`
  const host = ['0.0.0.0', '::'].includes(btpHost) ? 'HOST' : isIPv6(btpHost) ? `[${btpHost}]` : btpHost
  return `
Wrote ${file}. Start the node:

  ilp-connector start ${quoted}

Then, in another terminal:

  ilp-connector status --config ${quoted}
  ilp-connector ping ${ilpAddress} --config ${quoted}

${accountId} connects to btp+ws://:SECRET@${host}:${btpPort}, with the file's listener.secret.
`
}

export async function setUp(file: string, mayReplace: boolean): Promise<void> {
  checkPlace(file, mayReplace)
  const interview = new Interview()
  const usualStorePath = `${resolve(file).replace(/\.(ya?ml|json)$/i, '')}-data`
  const answers = await askQuestions(interview, usualStorePath).finally(() => interview.close())

  const text = configurationText(answers, file)
  if (mayReplace) replace(file, text)
  else writeFileSync(file, text, NEW_AND_PRIVATE)
  process.stdout.write(nextSteps(file, answers))
  await exit(0)
}
