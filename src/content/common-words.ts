// The words on BIP-39's English list that prose uses most. The two frequency bands follow the order of GPT-2's vocabulary.

const words = (text: string) => text.trim().split(/\s+/);

/** Pronouns, prepositions, auxiliaries and the like. */
const GRAMMAR = words(`
  about above across again all almost alone already also always among another any around away because before behind
  below between beyond can during either else enough have inside into just like more much must myself near neither
  never next nothing now off often once one only other outside over please rather same since someone soon still such
  that then there they this today together toward under until upon very what when where will you
`);

const MOST_FREQUENT = words(`
  able access account act add air allow amount appear area art ask attack author become believe best better black body
  book build bus business call camp car case certain change child city claim close come company connect control cost
  country course current day deal design develop direct early employ end example expect face family feel few find fire
  first follow food found friend fun future game give good govern great group grow half hand hard head health help
  high hold home hour human interest invest job keep key kind know large later law left leg level life light list
  little local long love main major make man market mean media million mind miss mom month move name need net news
  night number old open order organ own pass people person place play point police possible post power present problem
  process program project protect public put question quick real reason record report result return right run say
  school season second short side sign sing small social special stand start state story strong success suggest sure
  system talk team tell test thing thought three time top try turn two use used video view want water way win word
  work world year young
`);

const FREQUENT = words(`
  ability achieve action actual address adjust adult age agree ahead aim answer arch arm arrest assault assist attract
  average avoid aware ball bar base basic battle begin benefit birth blood blue board bottom box boy brain brand brief
  bring brother budget camera capital card carry cat cause century charge check chief choice choose civil clean click
  club coach code collect color comfort common conduct consider cook cool correct couple cover credit crime critic
  cross crowd cry culture custom damage danger debate defense demand destroy detail device disease display document
  dog doll door double draft draw dream drink drive drop earth easily easy economy edit effort eight enemy energy
  enforce engine enjoy ensure enter entire episode error evidence exact exist expand explain extra eye faith fall
  false fan fat father favorite feature federal feed female field figure file film final fine firm fit fix floor focus
  foot force forward fresh front gain gas general girl gold green guess gun hair happy heart heavy hero history hope
  hospital host huge hundred idea ill image impact improve include income increase industry inform initial install
  issue item join jump lab language leader learn leave legal length letter limit link live load machine mass match
  material matter measure member memory mention message method middle minor model moment morning mother movie music
  nation nature negative network nice normal note notice nuclear object obvious occur offer office oil online opinion
  option original page paper parent park party path pattern peace pen perfect pet phone photo physical picture piece
  popular position practice predict prefer pretty prevent price primary print prison private produce property provide
  pull purpose push quality quarter race range rare rate ready receive reduce reflect region regular release remain
  remember require resist response review risk road room round rule safe save scene science screen script search
  secret section security select sell senior sense series service seven share ship shoot similar simple six size skin
  sleep slight slow smart soft solid solution song sort sound source space speak speed spend spirit spot spread staff
  stage stay step stock street student stuff style subject summer sun super surface surround suspect table target
  teach ten term text theory throw title tool total town track trade train transfer travel treat trial true trust
  truth type unique unit update useful various vehicle version visit voice vote wait walk wall weapon web wide wife
  wild window wish woman wonder worth write wrong
`);

const WEIGHTS = new Map([
  ...GRAMMAR.map((word) => [word, 4] as const),
  ...MOST_FREQUENT.map((word) => [word, 2] as const),
  ...FREQUENT.map((word) => [word, 1] as const),
]);

/** How strongly a listed word suggests prose rather than a random draw. A rare word counts against. */
export const proseWeight = (word: string): number => WEIGHTS.get(word) ?? -1;
