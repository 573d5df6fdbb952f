using System.Collections.Immutable;
using System.Text.RegularExpressions;
using UnbiasedCso.Core;
using UnbiasedCso.Models.StateSpace;

namespace UnbiasedCso.Cli;

/// <summary>The flags of ssm fit that state the model, and the columns that they name.</summary>
internal sealed partial class SeriesModelFlags
{
    private readonly Option<ObservationKind> observation = Flag.Choice(
        "--observation",
        "How the series depends on the hidden state: as the state plus noise, as counts, or as returns whose log "
            + "variance is the state. [default: noisy]",
        ("noisy", ObservationKind.Noisy),
        ("poisson", ObservationKind.Poisson),
        ("negative-binomial", ObservationKind.NegativeBinomial),
        ("binomial", ObservationKind.Binomial),
        ("volatility", ObservationKind.Volatility)
    );
    private readonly Option<TrendKind> trend = Flag.Choice(
        "--trend",
        "Use a random-walk level as the state. slope adds a slope that is a random walk too. "
            + "[default: an autoregression]",
        ("level", TrendKind.Level),
        ("slope", TrendKind.Slope)
    );
    private readonly Option<int?> seasonal = Flag.Optional<int>(
        "--seasonal",
        "Add seasonal effects of this period, such as 12 for months, from 2 to 400. They may drift."
    );
    private readonly Option<bool> intercept = new("--intercept") { Description = "Add an intercept to the state." };
    private readonly Option<string[]> covariates = Flag.List(
        "--covariates",
        "Columns to use as regressors, each with its own coefficient. A column of text is categorical, and gets a "
            + "coefficient for each category except the first.",
        "A,B,…",
        (_, name) => name
    );
    private readonly Option<string[]> categorical = Flag.List(
        "--categorical",
        "Covariates whose numbers name categories, such as a month from 1 to 12.",
        "A,B,…",
        (_, name) => name
    );
    private readonly Option<string?> offset = new("--offset")
    {
        Description =
            "A column that is added to the state with no coefficient. For Poisson and negative-binomial counts it is "
            + "read as the exposure, and its log is added, unless its heading says log or offset or it has a "
            + "negative value.",
        HelpName = "COLUMN",
    };
    private readonly Option<string?> trials = new("--trials")
    {
        Description = "For binomial counts, the column that holds the number of trials.",
        HelpName = "COLUMN",
    };
    private readonly Option<bool> stationary = new("--stationary")
    {
        Description = "Start the autoregression from its stationary distribution, not from 0.",
    };

    public IEnumerable<Symbol> Symbols =>
        [observation, trend, seasonal, intercept, covariates, categorical, offset, trials, stationary];

    public bool IsNoisy(Invocation call) => call.Get(observation) == ObservationKind.Noisy;

    /// <summary>Reads the series and its other columns, and adds the model to some settings.</summary>
    public (FitSettings Settings, double[] Values, string Description, SeriesTable Table) Read(
        Invocation call,
        SeriesFlags series,
        FitSettings settings
    )
    {
        var (kind, hasLevel) = (call.Get(observation), call.Get(intercept) || call.Get(trend) != TrendKind.None);
        Refusals.Require(
            (kind == ObservationKind.Binomial) == (call.Get(trials) is not null),
            "--observation binomial and --trials go together."
        );
        string[] names =
        [
            .. call.Get(covariates) ?? [],
            .. (call.Get(categorical) ?? []).Except(call.Get(covariates) ?? []),
        ];
        string[] columns = [.. names, .. new[] { call.Get(offset), call.Get(trials) }.OfType<string>()];
        var remedy =
            kind == ObservationKind.Volatility ? "--center"
            : kind == ObservationKind.Noisy && !hasLevel ? "--intercept, or --center"
            : null;
        var (values, data, table) = series.Read(call, remedy, columns, call.Get(categorical) ?? []);
        if (kind != ObservationKind.Noisy && !hasLevel)
            call.Warn([NoIntercept(kind, hasOffset: call.Get(offset) is not null)]);

        call.Warn(names.SelectMany((name, i) => LoneCategories(name, table.Covariates[i], table.Categories[i])));

        Vec? Numbers(string? name, int column)
        {
            Refusals.Require(
                name is null || table.Categories[column].Count == 0,
                $"The column '{name}' must hold numbers."
            );
            return name is null ? null : Vec.Of([.. table.Covariates[column]]);
        }
        var known = Numbers(call.Get(offset), names.Length);
        if (known is { } column && kind is ObservationKind.Poisson or ObservationKind.NegativeBinomial)
        {
            (known, var reading) = OfCounts(call, call.Get(offset)!, column, values);
            data += $"; {reading}";
        }
        return (
            settings with
            {
                Observation = kind,
                Trend = call.Get(trend),
                Seasonal = call.Get(seasonal) ?? 0,
                Intercept = call.Get(intercept),
                Stationary = call.Get(stationary),
                Covariates =
                [
                    .. names.SelectMany(
                        (name, i) => CovariatesOf(name, table.Covariates[i], table.Categories[i], values)
                    ),
                ],
                Offset = known,
                Trials = Numbers(call.Get(trials), columns.Length - 1),
            },
            [.. values.Select((y, t) => y == 0 && known?[t] == double.NegativeInfinity ? double.NaN : y)],
            data,
            table
        );
    }

    /// <summary>The warning that a model of counts or returns has no parameter for their typical size.</summary>
    private static string NoIntercept(ObservationKind kind, bool hasOffset)
    {
        var (quantity, value) =
            kind == ObservationKind.Binomial ? ("chance of success", "one half") : ("count or variance", "1");
        return $"Without --intercept the model's typical {quantity} is "
            + $"{(hasOffset ? "set by the offset alone" : value)}. Add --intercept to estimate it.";
    }

    /// <summary>
    /// Warns of categories that occur in only one row. Such a category fits its row exactly, and is often a misspelling
    /// of another.
    /// </summary>
    private static IEnumerable<string> LoneCategories(
        string name,
        IReadOnlyList<double> values,
        IReadOnlyList<string> categories
    ) =>
        from category in categories.Index()
        where values.Count(index => index == category.Index) == 1
        select $"Only one row has the category '{category.Item}' of '{name}'. Check its spelling.";

    private static ImmutableArray<Covariate> CovariatesOf(
        string name,
        IReadOnlyList<double> values,
        IReadOnlyList<string> categories,
        double[] series
    )
    {
        if (categories.Count == 0)
            return [new Covariate(name, [.. values])];
        Refusals.Require(categories.Count != 1, $"The covariate '{name}' has only one category.");
        var seen = values.Where((_, t) => !double.IsNaN(series[t])).ToHashSet();
        var unseen = categories.Where((_, index) => !seen.Contains(index)).FirstOrDefault();
        Refusals.Require(
            unseen is null,
            $"The category '{unseen}' of '{name}' is only in rows that have no value, so its effect cannot be "
                + "estimated. Check its spelling, or leave those rows out."
        );
        return Covariate.Categorical(
            name,
            [.. values.Select(index => double.IsNaN(index) ? null : categories[(int)index])]
        );
    }

    /// <summary>
    /// Turns the offset column of a count model into a term of the log rate. Users give either an exposure or its log.
    /// The column is taken as a log if its heading says so or it has a negative value. A warning is given if the log
    /// counts follow the other reading better. A count of 0 with no exposure carries no information.
    /// </summary>
    private static (Vec Offset, string Reading) OfCounts(Invocation call, string name, Vec column, double[] counts)
    {
        var isLog = LogHeading().IsMatch(name) || column.Any(value => value < 0);
        Refusals.Require(
            isLog || !column.Where((exposure, t) => exposure == 0 && counts[t] > 0).Any(),
            $"The exposure '{name}' is 0 where a count is not. If it is already a log, start its heading with log."
        );
        var (used, other) = isLog ? (column, column.Map(Math.Log)) : (column.Map(Math.Log), column);
        double Roughness(Vec known)
        {
            double[] rates =
            [
                .. counts.Select((y, t) => Math.Log(y + 0.5) - known[t]).Where(rate => !double.IsNaN(rate)),
            ];
            return rates.Zip(rates.Skip(1), (a, b) => (a - b) * (a - b)).Sum();
        }
        if (
            !column.Any(value => value <= 0)
            && Roughness(other) < 0.8 * Roughness(used)
            && Roughness(other) < 0.8 * Roughness(0 * column)
        )
            call.Warn([
                isLog
                    ? $"The offset '{name}' was added as it is, but the counts follow its log better. If it is an "
                        + "exposure, head it exposure."
                    : $"The log of the offset '{name}' was added, but the counts follow the column itself better. "
                        + "If it is already a log, start its heading with log.",
            ]);
        return (used, isLog ? $"{name} is added to the log rate" : $"the log of {name} is added to the log rate");
    }

    [GeneratedRegex(@"^(log(?![a-z]*(in|ged)s?\b)|ln|offset)|(^|[^a-z])(log|ln|offset)\z", RegexOptions.IgnoreCase)]
    private static partial Regex LogHeading();
}
