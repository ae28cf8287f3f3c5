/** How Spark stores the stages of text. */
import { ENGLISH_STOP_WORDS } from '../../ml/text/english-stop-words.js';
import { storedVector, vectorFrom } from './fitted-tables.js';
import type { Layout } from './layout.js';

const ofText: Layout = { package: 'feature', inputType: 'string' };
const ofTerms: Layout = { package: 'feature', inputType: 'array<string>' };

export const TEXT_LAYOUTS: Readonly<Record<string, Layout>> = {
  Tokenizer: ofText,
  RegexTokenizer: ofText,
  NGram: ofTerms,
  HashingTF: ofTerms,
  StopWordsRemover: {
    ...ofTerms,
    readParams: ({ stopWords, ...params }) =>
      JSON.stringify(stopWords) === JSON.stringify(ENGLISH_STOP_WORDS) ? params : { ...params, stopWords },
    writeParams: (params) => ({ stopWords: ENGLISH_STOP_WORDS, ...params }),
  },
  CountVectorizerModel: {
    ...ofTerms,
    // Spark's way to say that there is no limit.
    readParams: ({ maxDF, ...params }) => (maxDF < 2 ** 63 ? { ...params, maxDF } : params),
    read: ([{ vocabulary }]) => ({ vocabulary }),
    write: ({ vocabulary }) => ({ columns: { vocabulary: ['string'] }, rows: [{ vocabulary }] }),
  },
  IDFModel: {
    package: 'feature',
    inputSize: ({ idf }) => idf.length,
    read([row]) {
      const idf = vectorFrom(row.idf);
      // Before Spark 3 only the weights were saved.
      return { idf, docFreq: row.docFreq ?? idf.map(() => 0), numDocs: row.numDocs ?? 0 };
    },
    write: (fitted) => ({
      columns: { idf: 'vector', docFreq: ['long'], numDocs: 'long' },
      rows: [{ ...fitted, idf: storedVector(fitted.idf) }],
    }),
  },
};
