export const MAX_FILE_BYTES = 5 * 1024 * 1024;
export const MAX_STEPS = 10_000;
export const MAX_IMPORT_DEPTH = 32;
export const MAX_HOSTS = 2_000;
