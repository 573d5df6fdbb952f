using System.Globalization;
using MathNet.Numerics.Statistics;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso;

/// <summary>The marginal posterior distribution of one named scalar.</summary>
/// <param name="Name">Its name, such as <c>tau</c> or <c>theta[2]</c>.</param>
/// <param name="Mean">Its posterior mean.</param>
/// <param name="StandardError">The Monte Carlo error of that mean.</param>
/// <param name="StandardDeviation">Its posterior standard deviation.</param>
/// <param name="Draws">
/// A few thousand posterior draws. Entries with the same index in different marginals belong to the same joint draw.
/// </param>
public sealed record Marginal(string Name, double Mean, double StandardError, double StandardDeviation, Vec Draws)
{
    /// <summary>A quantile of the draws. Unlike the mean, it is not exactly unbiased.</summary>
    public double Quantile(double probability)
    {
        Failures.Require(probability is >= 0 and <= 1, Invariant($"A probability is from 0 to 1, not {probability}."));
        return Draws.Quantile(probability);
    }
}

/// <summary>
/// The posterior distribution of a model with named unknowns. <see cref="ToString"/> formats it as a table.
/// </summary>
public sealed class Posterior
{
    private Posterior(IReadOnlyList<Marginal> marginals, RunVerdict verdict) =>
        (Marginals, Verdict) = (marginals, verdict);

    /// <summary>
    /// The marginal of each unknown and each derived quantity, in the order in which the model declares them.
    /// </summary>
    public IReadOnlyList<Marginal> Marginals { get; }

    /// <summary>Whether the results can be trusted, and if not, why.</summary>
    public RunVerdict Verdict { get; }

    /// <summary>Whether every check passed, so that <see cref="Verdict"/> holds no warning.</summary>
    public bool Converged => Verdict.Converged;

    /// <summary>The warnings, as text: one message for each reason in <see cref="Verdict"/>.</summary>
    public IReadOnlyList<string> Warnings => Verdict.Warnings;

    /// <summary>The marginal with this name, such as <c>tau</c>, <c>theta[2]</c> or <c>omega[1,0]</c>.</summary>
    public Marginal this[string name] =>
        Marginals.FirstOrDefault(marginal => marginal.Name == name)
        ?? throw new InvalidInputException(
            $"Nothing is named {name}. The names begin "
                + $"{string.Join(", ", Marginals.Take(12).Select(each => each.Name))}."
        );

    /// <summary>Samples a model, until each mean's standard error is within the tolerance.</summary>
    /// <param name="model">Declares the unknowns, and returns their log density up to a constant.</param>
    /// <param name="options">The precision.</param>
    /// <param name="run">The seed, the threads and the time limit.</param>
    public static Posterior Of(Func<Unknowns, Real> model, ExpectationOptions? options = null, RunOptions? run = null)
    {
        var density = new NamedDensity(model);
        Failures.Require(density.Start.Count > 0, "The model must declare at least one unknown.");
        var (result, sample) = new MeanEstimation<Vec>(
            Sampler.Density(density),
            new(run?.Replay is false ? density.Values : density.RecordedValues(), i => density.Names[i]),
            options ?? new(),
            run ?? new()
        ).Run();
        Marginal Marginal(string name, int i) =>
            new(name, result.Mean[i], result.StandardError[i], result.StandardDeviation[i], sample.Column(i));
        Marginal[] marginals = [.. density.Names.Select(Marginal)];
        var unknowns = marginals.IntersectBy(density.FreeNames, marginal => marginal.Name);
        return new(marginals, result.Verdict.And(unknowns.SelectMany(MeanVerdicts.Rounding).Take(1)));
    }

    /// <summary>A table of the marginals, and then the verdict.</summary>
    public override string ToString()
    {
        string[][] rows =
        [
            ["name", "mean", "error", "deviation", "5%", "50%", "95%"],
            .. Marginals.Select(Cells),
        ];
        int[] widths = [.. rows[0].Select((_, column) => rows.Max(row => row[column].Length))];
        string Line(string[] row) =>
            string.Join(
                "  ",
                row.Select((cell, column) => column == 0 ? cell.PadRight(widths[0]) : cell.PadLeft(widths[column]))
            );
        string[] lines =
        [
            .. rows.Select(Line),
            Converged ? "Converged." : "Not converged.",
            .. Warnings.Select(warning => $"Warning: {warning}"),
            .. Verdict.Notes.Select(note => $"Note: {note.Message}"),
        ];
        return string.Join(Environment.NewLine, lines);
    }

    /// <summary>
    /// Formats a marginal's numbers to the decimal place of the second significant digit of its standard error.
    /// </summary>
    private static IEnumerable<string> Numbers(Marginal marginal)
    {
        const int MostDecimals = 9;
        const double LargestFixed = 1e9;
        double[] values =
        [
            marginal.Mean,
            marginal.StandardError,
            marginal.StandardDeviation,
            marginal.Quantile(0.05),
            marginal.Quantile(0.5),
            marginal.Quantile(0.95),
        ];
        var decimals = 1 - Math.Floor(Math.Log10(marginal.StandardError));
        var format =
            decimals <= MostDecimals && values.Max(Math.Abs) < LargestFixed
                ? Invariant($"F{Math.Max(0, decimals)}")
                : "G6";
        return values.Select(value => value.ToString(format, CultureInfo.InvariantCulture));
    }

    private static string[] Cells(Marginal marginal) => [marginal.Name, .. Numbers(marginal)];
}
