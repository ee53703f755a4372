// Runs one flood in a process of its own, and tells on request how much of it has been answered.
import { constants, setPriority } from 'node:os'
import { FLOODS } from './floods.js'

const [target, name, port] = process.argv.slice(2)
let answers = 0
// A real one has a machine of its own, so this one gets only the time that the others leave.
setPriority(constants.priority.PRIORITY_LOW)
await FLOODS[target][name](Number(port), () => answers++)
process.on('message', () => process.send(answers)).on('disconnect', () => process.exit())
process.send('flooding')
