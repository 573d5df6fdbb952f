namespace UnbiasedCso.Verification;

/// <summary>
/// Toy problems on a Gaussian inner chain. Every argument is a plain number or record, for a property test to generate.
/// </summary>
public static class Toys
{
    private static readonly InnerLaw<Vec> OuterChain = new GaussianChain(Correlation: 0.5, Deviation: 1).Around([0]);

    /// <summary>
    /// Z is standard normal, by a chain of its own; X has mean level + slope · Z; g = ξ X; and f = (u − Z)² / 2.
    /// </summary>
    public static Toy<Vec, Vec> Gaussian(GaussianChain inner, double level = 1, double slope = 1, double xi = 0.8) =>
        new()
        {
            Name = "gaussian-chain",
            Problem = new()
            {
                InnerDimension = 1,
                OuterStart = OuterChain.Start,
                Outer = _ => OuterChain.Kernel!,
                Inner = (z, _) => inner.Around([level + slope * z[0]]),
                G = (_, x, at, g, jacobian) =>
                {
                    g[0] = at[0] * x[0];
                    jacobian[0] = x[0];
                },
                GradientF = (z, u) => u - z,
            },
            F = (z, u) => (u - z).Dot(u - z) / 2,
            Gradient = (z, at) => [(level + slope * z[0]) * (at[0] * (level + slope * z[0]) - z[0])],
            Optimum = [slope / (level * level + slope * slope)],
            Z = [0.5],
            Xi = [xi],
        };

    /// <summary>
    /// A toy with a g of three entries and a ξ of two. X has mean (1, Z, −1), and g = (ξ₀X₀, ξ₀X₁ + ξ₁X₀, ξ₁X₂). The
    /// optimum is (first, second), and f is the sum of cosh of each entry's distance from the mean of g there.
    /// </summary>
    public static Toy<Vec, Vec> Vector(GaussianChain inner, double first = 0.5, double second = -0.3)
    {
        Vec Miss(Vec z, Vec u) => u - [first, first * z[0] + second, -second];
        static Vec Mean(Vec z, Vec at) => [at[0], at[0] * z[0] + at[1], -at[1]];
        static Vec Transposed(Vec z, Vec pull) => [pull[0] + z[0] * pull[1], pull[1] - pull[2]];
        return new()
        {
            Name = "vector",
            Problem = new()
            {
                InnerDimension = 3,
                OuterStart = OuterChain.Start,
                Outer = _ => OuterChain.Kernel!,
                Inner = (z, _) => inner.Around([1, z[0], -1]),
                G = (_, x, at, g, jacobian) =>
                {
                    (g[0], g[1], g[2]) = (at[0] * x[0], at[0] * x[1] + at[1] * x[0], at[1] * x[2]);
                    (jacobian[0], jacobian[2], jacobian[3], jacobian[5]) = (x[0], x[1], x[0], x[2]);
                },
                GradientF = (z, u) => Miss(z, u).Map(Math.Sinh),
            },
            F = (z, u) => Miss(z, u).Sum(Math.Cosh),
            Gradient = (z, at) => Transposed(z, Miss(z, Mean(z, at)).Map(Math.Sinh)),
            Optimum = [first, second],
            Z = [0.7],
            Xi = [first + 0.4, second + 0.5],
        };
    }

    /// <summary>
    /// Instrumental-variable regression. Z is (instrument, outcome), and the treatment X has mean strength ·
    /// instrument. A confounder moves both treatment and outcome. g = ξ₀ + ξ₁ X, and f is the squared error.
    /// </summary>
    public static Toy<Vec, Vec> InstrumentalVariable(
        GaussianChain inner,
        double intercept = 0.5,
        double effect = 1,
        double strength = 1
    )
    {
        var outer =
            from shocks in Draw.Normals(2)
            let treatment = strength * shocks[0] + inner.Deviation * shocks[1]
            select Vec.Of(shocks[0], intercept + effect * treatment + shocks[1]);
        return new()
        {
            Name = "instrumental-variable",
            Problem = new()
            {
                InnerDimension = 1,
                OuterStart = outer,
                Outer = _ => Kernel.From<Vec>(_ => outer),
                Inner = (z, _) => inner.Around([strength * z[0]]),
                G = (_, x, at, g, jacobian) =>
                {
                    g[0] = at[0] + at[1] * x[0];
                    (jacobian[0], jacobian[1]) = (1, x[0]);
                },
                GradientF = (z, u) => [2 * (u[0] - z[1])],
            },
            F = (z, u) => (u[0] - z[1]) * (u[0] - z[1]),
            Gradient = (z, at) => 2 * (at[0] + at[1] * strength * z[0] - z[1]) * Vec.Of(1, strength * z[0]),
            Optimum = [intercept, effect],
            Z = [0.8, -1],
            Xi = [0.2, 0.7],
        };
    }

    /// <summary>
    /// Invariant logistic regression. Z holds two features and a label of ±1, drawn from the logistic model with the
    /// weights (first, second). X is the features plus noise, g = ξ · X, and f is the logistic loss.
    /// </summary>
    public static Toy<Vec, Vec> Logistic(GaussianChain inner, double first = 1, double second = -0.5)
    {
        static double Slope(Vec z, double u) => -z[2] / (1 + Math.Exp(z[2] * u));
        var outer =
            from features in Draw.Normals(2)
            from u in Draw.Uniform
            select Vec.Of(features[0], features[1], u * (1 + Math.Exp(-features.Dot([first, second]))) < 1 ? 1 : -1);
        return new()
        {
            Name = "logistic",
            Problem = new()
            {
                InnerDimension = 1,
                OuterStart = outer,
                Outer = _ => Kernel.From<Vec>(_ => outer),
                Inner = (z, _) => inner.Around([z[0], z[1]]),
                G = (_, x, at, g, jacobian) =>
                {
                    g[0] = at[0] * x[0] + at[1] * x[1];
                    (jacobian[0], jacobian[1]) = (x[0], x[1]);
                },
                GradientF = (z, u) => [Slope(z, u[0])],
            },
            F = (z, u) => Math.Log(1 + Math.Exp(-z[2] * u[0])),
            Gradient = (z, at) => Slope(z, at[0] * z[0] + at[1] * z[1]) * Vec.Of(z[0], z[1]),
            Optimum = [first, second],
            Z = [1.2, -0.8, -1],
            Xi = [0.6, 0.4],
        };
    }
}
