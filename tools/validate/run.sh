#!/bin/sh
# Measures everything in docs/validation.md.
# Usage: run.sh MONITOR DATA OUT [STUDY...], where DATA holds the datasets and OUT gets the tables and the cached replays.
set -eu

monitor=$1 data=$2 out=$3
shift 3
[ $# -gt 0 ] || set -- us-2002-2019 us-banks-2011-2023 china-2008-2023 world-2000-2017 remedies t-margins
mkdir -p "$out"

validate() {
	dataset=$1
	shift
	"$monitor" validate "$data/$dataset" --out "$out/$study" --cache "$out/cache" \
		--period ..2012-12-31 --period 2013-01-01.. --period 2007-01-01..2009-12-31 "$@" >"$out/$study.txt"
	cat "$out/$study.txt"
}

# Remedies for separate measures share a replay. Neither of these two settings moves a firm's expected probability.
quick='factor.loadings=static distress.paths=500'
fixed="$quick distress.threshold_bp=100"

for study; do
	echo "== $study"
	case $study in
	remedies)
		validate us-2002-2019 \
			--against "persistent: $quick distress.variance=persistent coes.copula=rotated-gumbel tail.rate=damped" \
			--against "bounded: $quick distress.floor_bp=1 distress.ceiling_bp=100 coes.copula=normal tail.rate=logit" \
			--against "fixed: $fixed coes.copula=clayton" \
			--against "fixed-persistent: $fixed distress.variance=persistent coes.copula=clayton" \
			--against "shape: $quick coes.copula=rotated-gumbel margins.min_shape=0.1"
		;;
	t-margins) validate china-2008-2023 --against "t: factor.loadings=static margins.tails=parametric" ;;
	*) validate "$study" ;;
	esac
done
