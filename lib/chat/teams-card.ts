// Envoy posts a MessageCard, which Teams' Workflows webhooks do not take. Its options are put in an Adaptive Card's terms.

type Fields = Record<string, unknown>;

const THEME_COLOURS: Record<string, string> = {
  success: 'Good',
  info: 'Accent',
  warning: 'Warning',
  error: 'Attention',
};

/** What only a MessageCard has. Any other option is added to the card as it is. */
const MESSAGE_CARD_FIELDS = [
  'title',
  'text',
  'summary',
  'sections',
  'potentialAction',
  'themeColor',
  '@type',
  '@context',
];

/** The payload for a Teams webhook. */
export function teamsPayload(message: string, theme: unknown, options: Fields): object {
  const { title, summary } = options;
  const sections = listOf(options.sections);
  const color = THEME_COLOURS[String(theme ?? 'success')] ?? 'Default';
  const isSummaryNew = summary !== title && summary !== message;
  const body = [
    ...textBlock(title, { weight: 'Bolder' }),
    ...textBlock(isSummaryNew ? summary : undefined, { isSubtle: true }),
    ...textBlock(message, { color }),
    ...sections.map(sectionAsContainer),
  ];
  const actions = [options, ...sections].flatMap(({ potentialAction }) => listOf(potentialAction)).flatMap(linkButton);
  const content = {
    $schema: 'http://adaptivecards.io/schemas/adaptive-card.json',
    type: 'AdaptiveCard',
    version: '1.2',
    body,
    actions: actions.length > 0 ? actions : undefined,
    ...Object.fromEntries(Object.entries(options).filter(([name]) => !MESSAGE_CARD_FIELDS.includes(name))),
  };
  const card = { contentType: 'application/vnd.microsoft.card.adaptive', contentUrl: null, content };
  return { type: 'message', summary: summary ?? undefined, attachments: [card] };
}

function sectionAsContainer(section: Fields): object {
  const facts = listOf(section.facts).map(({ name, value }) => ({ title: textOf(name), value: textOf(value) }));
  const pictures = [section.heroImage, ...listOf(section.images)].flatMap(listOf);
  const items = [
    ...textBlock(section.title, { weight: 'Bolder' }),
    ...image(section.activityImage, { size: 'Small' }),
    ...textBlock(section.activityTitle, { weight: 'Bolder' }),
    ...textBlock(section.activitySubtitle, { isSubtle: true }),
    ...textBlock(section.activityText),
    ...textBlock(section.text),
    ...(facts.length > 0 ? [{ type: 'FactSet', facts }] : []),
    ...pictures.flatMap((picture) => image(picture.image, { altText: picture.title })),
  ];
  return { type: 'Container', separator: true, items };
}

/** Of a MessageCard's actions, only a link works without a connector behind it. */
function linkButton({ name, targets, target, '@type': type }: Fields): object[] {
  if (type === 'HttpPOST') return [];
  const url = listOf(targets)[0]?.uri ?? [target].flat()[0];
  return url ? [{ type: 'Action.OpenUrl', title: textOf(name), url }] : [];
}

function textBlock(value: unknown, style: Fields = {}): object[] {
  const text = textOf(value);
  return text ? [{ type: 'TextBlock', text, ...style, wrap: true }] : [];
}

function image(url: unknown, style: Fields): object[] {
  return url ? [{ type: 'Image', url, ...style }] : [];
}

function textOf(value: unknown): string {
  return String(value ?? '');
}

/** The objects in a list. One that stands alone counts as a list, and so does a PHP list with gaps in its keys. */
function listOf(value: unknown): Fields[] {
  if (!isObject(value)) return [];
  const isList = Object.keys(value).every((key) => /^\d+$/.test(key));
  return isList ? Object.values(value).filter(isObject) : [value];
}

function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null;
}
