/** How the user started Scotty, for the commands that we suggest. */
export const SELF = process.env.npm_command === 'exec' ? 'npx scotty' : 'scotty';
