import { createRequire } from 'node:module'

export const VERSION = (createRequire(import.meta.url)('ilp-switchyard/package.json') as { version: string }).version
