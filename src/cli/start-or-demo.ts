// What `npm start` runs: the connector if anything configures one, and otherwise the demo.
// The script uses `exec` so that npm's signals get past the shell. Its second half is for Windows, which has no `exec`.
import { run } from './program.js'

const parameters = process.argv.slice(2)
const isConfigured = parameters.length > 0 || Object.keys(process.env).some((name) => name.startsWith('CONNECTOR_'))

await run(isConfigured ? parameters : ['demo'])
