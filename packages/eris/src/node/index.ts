// All of the main entry, and files and folders.
export * from '../index.js';
export { type DecodeFileOptions, decodeToFile } from './decode-file.js';
export { type DecodeFolderOptions, decodeFolder } from './decode-folder.js';
export { encodeFile } from './encode-file.js';
export { type EncodedFolder, type EncodeFolderOptions, encodeFolder } from './encode-folder.js';
export { FolderBlockStore } from './folder-store.js';
