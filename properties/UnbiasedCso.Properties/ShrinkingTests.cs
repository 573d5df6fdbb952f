using Microsoft.FSharp.Collections;
using Microsoft.FSharp.Core;

namespace UnbiasedCso.Properties;

public class ShrinkingTests
{
    [Fact]
    public void A_failure_shrinks_to_two_states()
    {
        var property = ToyArbitraries
            .FiniteChains()
            .Check((chain, options) => EstimatorChecks.Unbiased(new PlugIn(1), chain.At(0.7), options));
        Assert.Contains(
            "Transition = [[0.5, 0.5], [0.5, 0.5]], Initial = [0.5, 0.5]",
            Shrunk(property),
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_failure_shrinks_to_the_plainest_toy()
    {
        var property = ToyArbitraries
            .ToyCases()
            .Check((toy, options) => EstimatorChecks.Unbiased(new PlugIn(1), toy.ToToy(), options));
        Assert.Matches(
            "Kind = Gaussian, .*Correlation = 0, Deviation = 0.5, .*First = 1, Second = 1",
            Shrunk(property)
        );
    }

    [Fact]
    public void A_chain_shrinks_by_each_of_its_states_down_to_two()
    {
        static IEnumerable<Vec> Smaller(Vec law) =>
            from chain in ToyArbitraries.FiniteChains().Shrinker(new([.. law.Select(_ => law)], law))
            where chain.Initial.Count < law.Count
            select Vec.Of([.. chain.Initial, .. chain.Transition[^1]]);
        Expect.Close(
            [0.25, 0.75, 0.25, 0.75, 0.25, 0.75, 0.25, 0.75, 0.5, 0.5, 0.5, 0.5],
            Smaller([0.2, 0.2, 0.6]).SelectMany(laws => laws)
        );
        Assert.Empty(Smaller([0.2, 0.8]));
    }

    [Fact]
    public void Generated_chains_fill_their_ranges()
    {
        var chains = ToyArbitraries.GaussianChains().Generator.Sample(2000, new Rnd(2026), 10);
        Func<GaussianChain, double>[] parts =
        [
            chain => chain.Correlation,
            chain => chain.Deviation,
            chain => chain.Offset,
        ];
        Expect.Close(
            [-0.3, 0.6, 0.2, 0.6, 1, 3],
            parts.SelectMany(part => Vec.Of(chains.Min(part), chains.Max(part))),
            0.02
        );
    }

    [Fact]
    public void A_case_stands_for_the_toy_of_its_kind()
    {
        var chain = new GaussianChain();
        Assert.Equal(
            [Toys.Vector(chain, 0.4, -0.3).H, Toys.Logistic(chain, 0.8, -0.6).H],
            new[] { ToyKind.Vector, ToyKind.Logistic }.Select(kind => new ToyCase(kind, chain, 0.8, 0.6).ToToy().H)
        );
    }

    [Fact]
    public void A_property_keeps_its_options_and_reports_a_failure_or_an_open_check()
    {
        var toy = Toys.Gaussian(new());
        Property Of(Verdict verdict) =>
            ToyArbitraries
                .GaussianChains()
                .Check(
                    (_, options) =>
                        EstimatorChecks.Unbiased(new PlugIn(1), toy, options) with
                        {
                            Verdict = verdict,
                            Detail = $"{options.Replicates} asked",
                        },
                    new() { Replicates = 20 }
                );
        Assert.Contains(
            "unbiased: 20 asked",
            Assert.ThrowsAny<Exception>(() => Of(Verdict.Fail).QuickCheckThrowOnFailure()).Message,
            StringComparison.Ordinal
        );
        Assert.Equal(["inconclusive"], Stamps(Of(Verdict.Inconclusive)));
        Assert.Empty(Stamps(Of(Verdict.Pass)));
    }

    private static string[] Stamps(Property property)
    {
        var runner = new Listener();
        property.Check(Config.Quick.WithMaxTest(1).WithRunner(runner));
        return [.. Assert.IsType<TestResult.Passed>(runner.Result).Item1.Stamps.SelectMany(stamp => stamp.Item2)];
    }

    private static string Shrunk(Property property) =>
        Assert
            .ThrowsAny<Exception>(() => property.Check(Config.QuickThrowOnFailure.WithReplay(2026, 1)))
            .Message.Split("Shrunk:")[^1];

    private sealed class Listener : IRunner
    {
        public TestResult Result { get; private set; }

        public void OnFinished(string name, TestResult result) => Result = result;

        public void OnStartFixture(Type type) { }

        public void OnArguments(
            int count,
            FSharpList<object> arguments,
            FSharpFunc<int, FSharpFunc<FSharpList<object>, string>> show
        ) { }

        public void OnShrink(FSharpList<object> arguments, FSharpFunc<FSharpList<object>, string> show) { }
    }
}
