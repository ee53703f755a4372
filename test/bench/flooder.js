// Runs one flood in a process of its own, and tells on request how much of it has been answered.
import { FLOODS } from './floods.js'

const [name, port] = process.argv.slice(2)
let answers = 0
await FLOODS[name](Number(port), () => answers++)
process.on('message', () => process.send(answers)).on('disconnect', () => process.exit())
process.send('flooding')
