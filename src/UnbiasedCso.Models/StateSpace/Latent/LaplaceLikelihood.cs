using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Diagnostics;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// Laplace's likelihood of a model's parameters, and its derivatives by differences. One fit owns it: it keeps the last
/// mode, from which the next is found, and steps for the differences that suit the parameters' units.
/// </summary>
internal sealed class LaplaceLikelihood(
    LatentModel model,
    ImmutableArray<Vec> series,
    Vec start,
    StopSignal stop,
    bool replay
)
{
    // The recording is made a little off the path of zeros, at which a function often has a kink or a tie.
    private readonly RecordedFunction logJoint = RecordedFunction.Of(
        (path, parameters) => model.LogJoint(path, series, parameters),
        0.01 * Draw.Normals(series.Length * model.States).Run(default),
        start,
        replay
    );
    private PathMode? anchor;

    /// <summary>About a twentieth of each parameter's standard error, given the others.</summary>
    public Vec Steps { get; private set; } = start.Map(value => 1e-3 * (1 + Math.Abs(value)));

    public EvaluationPath Path => logJoint.Path with { Function = "the model" };

    public PathMode? ModeAt(Vec parameters)
    {
        var path = anchor?.Path ?? Vec.Zeros(series.Length * model.States);
        var spreads = anchor?.Root.Diagonal.Map(entry => 1 / entry) ?? path.Map(_ => 1);
        return PathMode.Find(new(logJoint, parameters, stop), model.States, path, spreads);
    }

    public double Value(Vec parameters) => ModeAt(parameters)?.LogLikelihood ?? double.NegativeInfinity;

    public (Vec Gradient, Matrix<double> Information) Derivatives(Vec at)
    {
        anchor = ModeAt(at) ?? anchor;
        var here = Value(at);
        Vec Along(int i) => Vec.Zeros(at.Count).With(i, Steps[i]);
        (double Up, double Down)[] sides = [];
        double Bend(int i) => 2 * here - sides[i].Up - sides[i].Down;
        for (var tries = 0; tries < 4; tries++)
        {
            sides = [.. at.Select((_, i) => (Value(at + Along(i)), Value(at - Along(i))))];
            var wanted = Math.Max(0.0025, 1e-8 * Math.Abs(here));
            var better = Vec.Tabulate(at.Count, i =>
                Math.Min(
                    Steps[i] * Math.Clamp(Math.Sqrt(wanted / Math.Abs(Bend(i))), 0.01, 30),
                    0.1 * (1 + Math.Abs(at[i]))
                )
            );
            if (
                tries == 3
                || !better.IsFinite
                || better.Select((step, i) => step / Steps[i]).All(ratio => ratio is > 0.3 and < 3)
            )
                break;
            Steps = better;
        }

        var information = Matrix<double>.Build.Dense(at.Count, at.Count);
        for (var i = 0; i < at.Count; i++)
        {
            information[i, i] = Bend(i) / (Steps[i] * Steps[i]);
            for (var j = 0; j < i; j++)
            {
                var both = 2 * here - Value(at + Along(i) + Along(j)) - Value(at - Along(i) - Along(j));
                information[i, j] = information[j, i] = (both - Bend(i) - Bend(j)) / (2 * Steps[i] * Steps[j]);
            }
        }
        return (Vec.Tabulate(at.Count, i => (sides[i].Up - sides[i].Down) / (2 * Steps[i])), information);
    }
}
