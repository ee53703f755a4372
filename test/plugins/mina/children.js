import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { cleanUp } from '../../support/resources.js'

/** A list that gains each process that this one starts during the test. */
export function watchChildren() {
  const children = []
  const note = ({ process }) => children.push(process)
  subscribe('child_process', note)
  cleanUp(() => unsubscribe('child_process', note))
  return children
}
