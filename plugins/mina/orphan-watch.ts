// A thread of the prover's process. Its standard input is a pipe from the connector, which ends however that does.
import { Socket } from 'node:net'

const die = (): unknown => process.kill(process.pid, 'SIGKILL')

new Socket({ fd: 0, writable: false }).on('error', die).on('close', die).resume()
