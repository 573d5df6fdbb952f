using MathNet.Numerics.LinearAlgebra;

namespace UnbiasedCso.Verification;

/// <summary>
/// A toy problem on a Markov chain with the states 0 to n − 1, where g(x, ξ) = ξ (1 + 2x) and f = sin. Its expectations
/// can be computed exactly, by enumeration.
/// </summary>
/// <param name="Transition">A row of probabilities for each state. The chain must have one stationary law.</param>
/// <param name="Initial">The law of the start.</param>
public sealed record FiniteChain(ImmutableArray<Vec> Transition, Vec Initial)
{
    private const int MostEnumeratedStates = 5000;

    /// <summary>The chain on which the paper's printed estimator has mean 2.786, where H = 0.550.</summary>
    public static FiniteChain TwoState { get; } =
        new(
            [
                [0.8, 0.2],
                [0.3, 0.7],
            ],
            [0.1, 0.9]
        );

    /// <summary>The stationary law, from π (I − P + 1 1ᵀ) = 1ᵀ.</summary>
    public Vec Stationary =>
        [
            .. Matrix<double>
                .Build.Dense(Initial.Count, Initial.Count, (to, from) => (to == from ? 2 : 1) - Transition[from][to])
                .Solve(Vector<double>.Build.Dense(Initial.Count, 1)),
        ];

    /// <summary>
    /// Prints the transition rows and the initial law in full, so that a shrunk counterexample can be read.
    /// </summary>
    public override string ToString() =>
        $"FiniteChain {{ Transition = [{string.Join(", ", Transition)}], Initial = {Initial} }}";

    /// <summary>Builds the toy problem, with estimators to be checked at this ξ.</summary>
    public Toy<Unit, int> At(double xi)
    {
        var stationary = Stationary;
        var moves = Transition.Select(Draw.Categorical).ToArray();
        var mean = 1 + 2 * stationary.Dot(Vec.Tabulate(Initial.Count, x => x));
        var law = new InnerLaw<int>(Draw.Categorical(Initial))
        {
            Kernel = Kernel.From<int>(x => moves[x]),
            Coupled = (x, y, rng) => Coupling.Discrete(Transition[x], Transition[y])(rng),
            Exact = Draw.Categorical(stationary),
        };
        return new()
        {
            Name = "finite-chain",
            Problem = new()
            {
                InnerDimension = 1,
                OuterStart = Rand.Return(Unit.Default),
                Outer = _ => Kernel.Identity<Unit>(),
                Inner = (_, _) => law,
                G = (_, x, at, g, jacobian) =>
                {
                    g[0] = at[0] * (1 + 2 * x);
                    jacobian[0] = 1 + 2 * x;
                },
                GradientF = (_, u) => [Math.Cos(u[0])],
            },
            F = (_, u) => Math.Sin(u[0]),
            Gradient = (_, at) => [Phi(mean, at[0])],
            Optimum = [1.5 * Math.PI / mean],
            Z = default,
            Xi = [xi],
            Enumerate = segments =>
                segments.Sum(segment => (long)segment.Dropped + segment.Kept) > MostEnumeratedStates
                    ? default(Option<Vec>)
                    : Vec.Of(MeanOfPhi(segments, xi)),
        };
    }

    private static double Phi(double mean, double xi) => mean * Math.Cos(xi * mean);

    /// <summary>
    /// The exact mean of Φ over the segments. It propagates the joint law of the current state and the sum of the kept
    /// states, one step at a time.
    /// </summary>
    private double MeanOfPhi(ImmutableArray<Segment> segments, double xi)
    {
        var kept = segments.Sum(segment => segment.Kept);
        var sums = Vec.Tabulate(kept * (Initial.Count - 1) + 1, sum => sum == 0 ? 1 : 0);
        foreach (var segment in segments)
        {
            var before = sums;
            var joint = Initial.Select(p => p * before).ToArray();
            for (var step = 0; step < segment.Dropped + segment.Kept; step++)
            {
                if (step >= segment.Dropped)
                    joint = [.. joint.Select(Shifted)];
                var from = joint;
                joint =
                [
                    .. from.Select(
                        (_, to) => from.Select((law, x) => Transition[x][to] * law).Aggregate((a, b) => a + b)
                    ),
                ];
            }
            sums = joint.Aggregate((a, b) => a + b);
        }
        return sums.Select((p, sum) => p * Phi(1 + 2.0 * sum / kept, xi)).Sum();
    }

    private static Vec Shifted(Vec law, int by)
    {
        var shifted = new double[law.Count];
        law.Span[..^by].CopyTo(shifted.AsSpan(by));
        return Vec.Own(shifted);
    }
}
