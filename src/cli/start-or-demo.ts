// What `npm start` runs: the connector if anything configures one, and otherwise the demo.
import { run } from './program.js'

const parameters = process.argv.slice(2)
const isConfigured = parameters.length > 0 || Object.keys(process.env).some((name) => name.startsWith('CONNECTOR_'))

await run(isConfigured ? parameters : ['demo'])
