"""Times glum from Parquet to held-out AUC, imports excluded.

Usage: with_glum.py SPEC_JSON MODEL_OUT
"""

import json
import resource
import sys
import time
from pathlib import Path

import glum
import pyarrow.parquet as pq
from sklearn.metrics import roc_auc_score
from split import is_training

spec = json.loads(sys.argv[1])

began = time.perf_counter()
# Read as dictionaries, the strings become categories, which glum fits without a one-hot matrix.
frame = pq.read_table(spec["data"], read_dictionary=spec["strings"]).to_pandas()
train = is_training(frame["x1"].to_numpy())
features, labels = frame[spec["numbers"] + spec["strings"]], frame["label"].to_numpy()
learner = glum.GeneralizedLinearRegressor(family="binomial", alpha=0, drop_first=True).fit(features[train], labels[train])
auc = roc_auc_score(labels[~train], learner.linear_predictor(features[~train]))
seconds = time.perf_counter() - began

# In Spark's layout, where the level that is all zeros comes last.
levels = [list(frame[name].cat.categories) for name in spec["strings"]]
Path(sys.argv[2]).write_text(json.dumps({
    "labels": [names[1:] + names[:1] for names in levels],
    "coefficients": learner.coef_.tolist(),
    "intercept": learner.intercept_,
}))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps({
    "seconds": seconds, "auc": auc, "passes": int(learner.n_iter_), "peakBytes": peak, "version": glum.__version__,
}))
