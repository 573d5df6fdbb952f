using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// A normal law of the path for all parameters near a point. Any such family gives a chain the exact likelihood, and
/// one that follows the true law of the paths leaves its scores little noise.
/// </summary>
/// <param name="Density">The density at the point.</param>
/// <param name="Law">The mean, and then the <see cref="BandedRoot.Coordinates"/> of the precision's factor.</param>
/// <param name="Slopes">Their derivatives in each parameter.</param>
/// <param name="Steps">The width of a difference in each parameter, or 0 for one that is held.</param>
internal sealed record PathFamily(PathDensity Density, Vec Law, ImmutableArray<Vec> Slopes, Vec Steps)
{
    private const int Pairs = 16;
    private const int Rounds = 4;

    // The score is a forward difference over this share of a step.
    private const double Narrow = 1e-4;

    /// <summary>
    /// Builds the family from the Gaussian variational approximation: the Laplace approximation of the density averaged
    /// over that approximation's own draws. It is wider where the density has heavy tails, and has no spikes where the
    /// density is nearly flat.
    /// </summary>
    public static PathFamily Around(PathMode laplace, Vec steps, Rng rng)
    {
        var mode = laplace;
        var normals = Draw.Normals(mode.Path.Count).Repeat(Pairs).Run(rng);
        for (var round = 0; round < Rounds; round++)
        {
            ImmutableArray<Vec> shifts =
            [
                .. normals.Select(mode.Root.SolveTransposed).SelectMany(shift => (Vec[])[shift, -1 * shift]),
            ];
            mode = PathMode.Find(laplace.LogJoint with { Displacements = shifts }, mode.Path, mode.Spreads) ?? mode;
        }

        static Vec LawOf(PathMode found) => [.. found.Path, .. found.Root.Coordinates];
        Vec LawAt(Vec parameters) =>
            LawOf(PathMode.Find(mode.LogJoint with { Parameters = parameters }, mode.Path, mode.Spreads) ?? mode);
        var (at, law) = (laplace.LogJoint.Parameters, LawOf(mode));
        return new(
            laplace.LogJoint,
            law,
            [.. steps.Select((step, axis) => step > 0 ? Differences.Along(LawAt, at, axis, step) : 0 * law)],
            steps
        );
    }

    /// <summary>The chain at some parameters. Its score moves the path with them, on fixed normals.</summary>
    public BlockChain ChainAt(Vec at)
    {
        var (here, moved) = (
            NormalAt(at),
            Steps
                .Select((step, axis) => step > 0 ? NormalAt(Differences.Moved(at, axis, Narrow * step)) : null)
                .ToArray()
        );
        return new(here.Path.Count, here.Weigh, state =>
            [
                .. moved.Select(
                    (law, axis) =>
                        law is null
                            ? 0
                            : (law.Weigh(state.Normals).LogWeight - state.LogWeight) / (Narrow * Steps[axis])
                ),
            ]
        );
    }

    private PathMode NormalAt(Vec at)
    {
        var law = Slopes.Zip(at - Density.Parameters, (slope, move) => move * slope).Aggregate(Law, (a, b) => a + b);
        var size = law.Count / (Density.Band + 1);
        return new(
            Vec.Of(law.Span[..size]),
            Density with
            {
                Parameters = at,
            },
            BandedRoot.FromCoordinates(Vec.Of(law.Span[size..]), Density.Band)
        );
    }
}
