/** How to type this command again, for the lines that we suggest. */
export const SELF = process.env.npm_command === 'exec' ? 'npx scotty' : 'scotty';
