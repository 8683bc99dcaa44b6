// A file of its own, so that the bundle loads execa only when a process starts, and only this part.
export { execa } from 'execa';
