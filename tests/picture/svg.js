const [CELL, LINE, MARGIN] = [8.4, 19, 16];
const WIDE = /\p{Emoji_Presentation}|[\u2e80-\ud7a3]/u;

export const THEMES = {
  dark: { back: '#16191f', text: '#dde1e6', 31: '#ff7b72', 32: '#56d364', 34: '#6cb6ff', 35: '#d2a8ff', 36: '#56d4dd' },
  light: {
    back: '#ffffff',
    text: '#1f2328',
    31: '#cd0000',
    32: '#008700',
    34: '#0000ee',
    35: '#cd00cd',
    36: '#008b8b',
  },
};

/** Draws what `tmux capture-pane -e` gave, with every character on its own cell. */
export function toSvg(screen, columns, theme) {
  const lines = screen.trimEnd().split('\n');
  const pen = {};
  const texts = lines.flatMap((line, row) => {
    let column = 0;
    return line.split(/\x1b\[([\d;]*)m/).flatMap((part, index) => {
      if (index % 2) return applyCodes(pen, part);
      return [...part.matchAll(/ +|[!-~]+|./gu)].flatMap(([word]) => {
        const x = MARGIN + column * CELL;
        column += WIDE.test(word) ? 2 : word.length;
        if (!word.trim()) return [];
        const look = `${pen.bold ? ' font-weight="bold"' : ''}${pen.dim ? ' opacity=".6"' : ''}`;
        const escaped = word.replace(/[<&]/g, (character) => `&#${character.charCodeAt(0)};`);
        return `<text x="${x.toFixed(1)}" y="${MARGIN + 14 + row * LINE}" fill="${theme[pen.colour] ?? theme.text}"${look}>${escaped}</text>`;
      });
    });
  });
  const size = `width="${Math.ceil(columns * CELL + 2 * MARGIN)}" height="${lines.length * LINE + 2 * MARGIN}"`;
  const font = 'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="14"';
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} ${font}>\n<rect ${size} rx="8" fill="${theme.back}"/>\n${texts.join('\n')}\n</svg>\n`;
}

function applyCodes(pen, codes) {
  for (const code of codes.split(';').map(Number)) {
    if (code === 0 || code === 22) Object.assign(pen, { bold: false, dim: false });
    if (code === 0 || (code >= 30 && code <= 39)) pen.colour = code;
    if (code === 1) pen.bold = true;
    if (code === 2) pen.dim = true;
  }
  return [];
}
