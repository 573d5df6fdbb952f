using System.Runtime.Intrinsics;
using UnbiasedCso.Models.Numerics;
using UnbiasedCso.Models.Volatility.Sampling;

namespace UnbiasedCso.Models.Tests;

/// <summary>A Hamiltonian move of two series of 16 days, each observed as 1 in standard normal noise.</summary>
public class PathMoveTests
{
    private static readonly Vec Start = Vec.Tabulate(32, at => Math.Sin(at));

    private readonly Paths paths = new(new([new(0.5, 0.8, 0.3), new(-1, 0.6, 0.2)], Start), 16, []);

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_rejected_move_leaves_the_paths_and_shortens_the_step(bool separates)
    {
        double[] steps = [0.5, 0.5];
        Move(separates, steps, (_, _) => false);
        Assert.Equal(Start, paths.Publish().Values);
        Expect.Close([0.5 * Math.Exp(-0.075), separates ? 0.5 * Math.Exp(-0.075) : 0.5], steps);
    }

    [Fact]
    public void Each_series_moves_by_its_own_step_which_grows_when_it_is_accepted()
    {
        double[] steps = [0.5, 0];
        Move(separates: true, steps, (_, _) => true);
        var moved = paths.Publish().Values.Zip(Start, (now, before) => Math.Abs(now - before) > 1e-12);

        Assert.Equal(Enumerable.Range(0, 32).Select(at => at < 16), moved);
        Assert.Equal(0.5 * Math.Exp(0.025), steps[0], 1e-12);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(8)]
    public void Many_short_leaps_conserve_the_energy_while_the_paths_move_far(int firstDay)
    {
        paths.FirstDay = firstDay;
        List<double> ratios = [];
        Move(separates: true, [1, 1], (ratio, _) =>
        {
            ratios.Add(ratio);
            return true;
        });
        Expect.Close([0, 0], ratios, 0.01);
        Assert.InRange((paths.Publish().Values - Start).Max(Math.Abs), 0.5, 9);
    }

    private void Move(bool separates, double[] steps, AcceptanceRule accepts) =>
        new PathMove(paths, new Observed(paths, separates), leapfrogSteps: 100, accepts).Run(
            steps,
            0.1,
            new(Expect.Seed)
        );

    private sealed record Observed(Paths Paths, bool Separates) : IPathLikelihood
    {
        public double Information => 0;

        public void Evaluate(LaneMatrix gradient, Span<Vector512<double>> logLikelihood)
        {
            logLikelihood.Clear();
            for (var t = Paths.FirstDay; t < Paths.Days; t++)
            {
                var miss = gradient[0][t] = Vector512<double>.One - Paths.Values[0][t];
                logLikelihood[0] -= miss * miss / 2;
            }
        }
    }
}
