export { readRom } from '../rom-content.js';
