"""The report's section on magnitudes: completeness, fits, comparison, forecasts and checks."""

from collections.abc import Mapping

from quakebayes.catalog import completeness
from quakebayes.catalog.catalog import Catalog
from quakebayes.catalog.completeness import Completeness
from quakebayes.common.blocks import Bullets, Caution, Heading, Paragraph, Picture, Table
from quakebayes.common.errors import NotApplicableError
from quakebayes.common.figures import picture
from quakebayes.common.text import first_sentences, to_precision
from quakebayes.inference.comparison import Comparison, compare
from quakebayes.inference.fit import Fit
from quakebayes.magnitudes.gutenberg_richter import GutenbergRichter
from quakebayes.magnitudes.indices import indices_of
from quakebayes.magnitudes.lomnitz_adler import LomnitzAdler
from quakebayes.magnitudes.ogata_katsura import OgataKatsura
from quakebayes.report.contribution import Contribution, Request, checks_finding
from quakebayes.report.magnitude_forecasts import add_forecasts

_STRAIGHT, _CURVED, _DETECTED = GutenbergRichter._title, LomnitzAdler._title, OgataKatsura._title


def contribute(catalog: Catalog, request: Request) -> Contribution:
    events = catalog._events
    if (
        "sequence" in events
        and events["sequence"].dropna().duplicated().any()
        and request.mc is None
    ):
        raise NotApplicableError(
            "Repeating earthquakes are picked for their likeness, so their sizes are no sample of "
            "the region's. To fit them all the same, give mc."
        )
    rivals = _fit_rivals(catalog, request.mc, request)
    comparison = compare(rivals)
    part = Contribution(fits=dict(rivals))
    estimate = _add_completeness(part, catalog, request)
    _add_fits(part, rivals)
    _add_comparison(part, comparison)
    if request.mc is None and estimate and estimate.mc > estimate._lenient_mc + 0.25:
        _add_lower_threshold(part, catalog, estimate._lenient_mc, request)
    add_forecasts(part, rivals, comparison.best, request)
    _add_checks(part, comparison.best)
    return part


def _fit_rivals(catalog: Catalog, mc: float | None, request: Request) -> dict[str, Fit]:
    return {
        model._title: model.fit(catalog, request.seed, progressbar=request.progressbar)
        for model in (GutenbergRichter(mc), LomnitzAdler(mc))
    }


def _picture(fit: Fit) -> Picture:
    caption = (
        f"{fit.model._title} over the data, and its parameters. The credible band holds the "
        "expected count, and the predictive band the scatter of an actual count as well."
    )
    return picture(fit, caption)


def _add_completeness(
    part: Contribution, catalog: Catalog, request: Request
) -> Completeness | None:
    data = part.fits[_STRAIGHT]._data
    origin = "as estimated" if request.mc is None else "as you gave"
    finding = (
        f"It is taken to be complete from M {data.mc:g}, {origin}, which leaves "
        f"{len(data.magnitudes):,} events."
    )
    part.blocks.append(Heading("Completeness"))
    try:
        estimate = completeness.estimate_mc(catalog)
    except NotApplicableError:
        part.findings.append(finding)
        part.blocks.append(Paragraph("There are too few events to estimate completeness."))
        return None
    if request.mc is not None:
        finding += f" The data suggest M {estimate.mc:g}."
        part.blocks.append(Paragraph(f"The fits use mc = {data.mc:g}, as given. For comparison:"))
    part.findings.append(finding)
    caption = "Three ways to estimate the magnitude from which no event is missed."
    part.blocks += [
        Paragraph(estimate.explanation),
        picture(estimate, caption),
    ]
    if not completeness.rolls_off(estimate._histogram):
        reason = (
            f"The detection curve ({_DETECTED}) was not fitted: the histogram does not fall "
            "towards its low end, so the catalogue was cut above the magnitudes that would show it."
        )
        part.blocks.append(Paragraph(reason))
        return estimate
    fit = OgataKatsura().fit(catalog, request.seed, progressbar=request.progressbar)
    part.fits[_DETECTED] = fit
    text = (
        f"A detection curve ({_DETECTED}), fitted to all {fit._data.description}, puts 99% "
        f"detection at M {fit._estimate('mc')}."
    )
    if fit.check()["histogram"].verdict == "fail":
        text += (
            " One curve does not describe this histogram, as happens when detection varies with "
            "place or time, so do not rely on that figure."
        )
    else:
        part.findings[-1] += f" A detection curve reaches 99% at M {fit._estimate('mc')}."
    part.blocks += [
        Paragraph(text),
        *map(Caution, fit._convergence_warnings),
        fit._table(),
        _picture(fit),
    ]
    return estimate


def _add_fits(part: Contribution, rivals: Mapping[str, Fit]) -> None:
    straight = rivals[_STRAIGHT]
    indices = indices_of(straight._data)
    positive = _with_error(indices.b_positive, indices.b_positive_error)
    finding = f"The b-value is {straight._estimate('b')}."
    if abs(indices.b_positive - indices.b) > 2 * indices.b_positive_error:
        finding += f" b-positive, which withstands changes in detection, differs at {positive}"
        missed = ": small events may have been missed after large ones, which lowers b"
        finding += f"{missed if indices.b_positive > indices.b else ''}."
    doubts = [first_sentences(warning) for warning in straight._data_warnings]
    part.findings += [finding, *([" ".join(doubts)] if doubts else [])]

    part.blocks += [Heading(f"Fits to the {straight._data.description}")]
    part.blocks += [*map(Caution, straight._data_warnings)]
    meanings = {
        _STRAIGHT: "counts fall by the same factor, 10 to the power b, with every magnitude unit.",
        _CURVED: "the slope is b at the threshold and steepens with magnitude; at zero curvature "
        f"it is {_STRAIGHT}.",
    }
    for name, fit in rivals.items():
        part.blocks += [
            Paragraph(f"{name}: {meanings[name]}"),
            *map(Caution, fit._convergence_warnings),
        ]
        part.blocks += [fit._table(), _picture(fit)]
    classical = [
        _with_error(indices.b, indices.shi_bolt_error),
        _with_error(indices.aki_b, indices.shi_bolt_error),
        positive,
        f"{indices.eta:.3f} ({_STRAIGHT}: 2 ± {2 / indices.n**0.5:.2g})",
    ]
    caption = "The classical point estimates, with one standard error (Shi and Bolt's, for b)."
    header = ("Maximum-likelihood b", "Aki's b", "b-positive", "Utsu's η")
    part.blocks += [Table(header, [classical], caption)]


def _with_error(value: float, error: float) -> str:
    return f"{to_precision(value, error)} ± {to_precision(error, error)}"


def _add_comparison(part: Contribution, comparison: Comparison) -> None:
    part.findings.append(comparison.verdict)
    shown = set(part.fits[_STRAIGHT]._data_warnings) | set(
        part.fits[_STRAIGHT].catalog.account.warnings
    )
    part.blocks += [
        Heading("Model comparison"),
        Paragraph(comparison.verdict),
        *(Caution(warning) for warning in comparison.warnings if warning not in shown),
        comparison._table(),
        comparison._picture(),
    ]


def _add_lower_threshold(part: Contribution, catalog: Catalog, mc: float, request: Request) -> None:
    """An mc chosen for a steady b hides curvature, so show what a more lenient one gives."""
    rivals = _fit_rivals(catalog, mc, request)
    part.fits |= {f"{name} from M {mc:g}": fit for name, fit in rivals.items()}
    comparison = compare(rivals)
    text = f"From the more lenient threshold M {mc:g}, b is {rivals[_STRAIGHT]._estimate('b')}. "
    text += comparison.verdict
    if comparison.best == _CURVED:
        text += (
            f" Its curvature, {rivals[_CURVED]._estimate('curvature')}, is real only if no event "
            f"above M {mc:g} was missed, which magnitudes alone cannot show."
        )
    part.findings.append(text)
    part.blocks += [Paragraph(text), comparison._table()]


def _add_checks(part: Contribution, best: str) -> None:
    part.blocks.append(Heading("Checks"))
    names = [name for name in (_STRAIGHT, _CURVED, _DETECTED) if name in part.fits]
    checks = {name: part.fits[name].check() for name in names}
    overview = [
        (check.name.capitalize(), *(checks[name][check.name].verdict for name in names))
        for check in checks[best]
    ]
    caption = (
        "After convergence and prior sensitivity, each check asks whether catalogues simulated "
        "from the fit resemble the real one: it warns below p = 0.05 and fails below 0.005."
    )
    part.blocks.append(Table(("Check", *names), overview, caption))
    part.blocks += [Paragraph(f"{best}, in full:"), *checks[best]._blocks()]
    if others := [
        f"{name}, {check.name}: {check.message}"
        for name in names
        for check in checks[name]
        if name != best and check.verdict != "pass" and check.name != "steady rate"
    ]:
        part.blocks += [Paragraph("What the other fits did not pass:"), Bullets(others)]

    part.findings.append(checks_finding(best, checks[best]))
