namespace UnbiasedCso.Core.Tests;

[Trait("Category", "Quick")]
public class LevelLawTests
{
    [Fact]
    public void A_table_is_normalised_and_truncated()
    {
        var law = LevelLaw.Table([4, 3, 1]).Ok();
        Expect.Close([0, 0.5, 0.375, 0.125, 0], Enumerable.Range(-1, 5).Select(law.Probability));
        Expect.Close([1, 1, 0.5, 0.125, 0], Enumerable.Range(-1, 5).Select(law.AtLeast));
        Assert.Equal(2, law.MaxLevel);
        Expect.Mean([0.625], law.Draw.Select(level => Vec.Of(level)));
    }

    [Theory]
    [InlineData(1.5)]
    [InlineData(0.05)]
    public void An_untruncated_geometric_law_keeps_its_whole_tail(double rate)
    {
        var (law, ratio) = (LevelLaw.Geometric(rate).Ok(), Math.Pow(2, -rate));
        Assert.Null(law.MaxLevel);
        Expect.Close(
            [1 - ratio, (1 - ratio) * Math.Pow(ratio, 7), Math.Pow(ratio, 7), Math.Pow(ratio, 62)],
            [law.Probability(0), law.Probability(7), law.AtLeast(7), law.AtLeast(62)]
        );
    }

    [Fact]
    public void Truncation_renormalises()
    {
        Expect.Close(
            [4 / 7.0, 2 / 7.0, 1 / 7.0, 0],
            Enumerable.Range(0, 4).Select(LevelLaw.Geometric(1, 2).Ok().Probability)
        );
        Assert.Equal(1, LevelLaw.Geometric(1, 0).Ok().Probability(0));
        Assert.Equal(62, LevelLaw.Geometric(0.05, 62).Ok().MaxLevel);
        Assert.Equal(
            Math.Pow(2, -0.05),
            LevelLaw.Geometric(0.05, 62).Ok().Probability(62) / LevelLaw.Geometric(0.05, 62).Ok().Probability(61),
            1e-12
        );
    }

    [Fact]
    public void The_papers_law_has_its_logarithms()
    {
        var law = LevelLaw.Paper(4, 10).Ok();
        Assert.Equal(
            7 * Math.Pow(Math.Log(7), 2) / 8 / (4 * Math.Pow(Math.Log(4), 2)),
            law.Probability(3) / law.Probability(0),
            1e-12
        );
    }

    [Theory]
    [InlineData(1.0)]
    [InlineData(0.05)]
    public void A_table_can_go_on_geometrically(double rate)
    {
        var (law, ratio) = (LevelLaw.TableWithTail([5, 1, 2], rate).Ok(), Math.Pow(2, -rate));
        Assert.Null(law.MaxLevel);
        Expect.Close(
            Vec.Of(5, 1, 2, 2 * ratio, 2 * ratio * ratio) / (6 + 2 / (1 - ratio)),
            Enumerable.Range(0, 5).Select(law.Probability)
        );
    }

    [Fact]
    public void Invalid_laws_are_typed_errors()
    {
        (Fin<LevelLaw> Law, string Words)[] cases =
        [
            (LevelLaw.Geometric(0), "must be positive, not 0"),
            (LevelLaw.Geometric(double.PositiveInfinity), "must be positive"),
            (LevelLaw.Paper(1), "must exceed 1, not 1"),
            (LevelLaw.Paper(double.PositiveInfinity), "must exceed 1"),
            (LevelLaw.Geometric(1, -1), "between 0 and 62, not -1"),
            (LevelLaw.Paper(4, 63), "not 63"),
            (LevelLaw.Table([]), "not -1"),
            (LevelLaw.Table([1, 0, 1]), "Level 1 has weight 0"),
            (LevelLaw.Table([double.PositiveInfinity]), "Level 0 has weight"),
            (LevelLaw.TableWithTail([1, -1], 1), "Level 1 has weight -1"),
            (LevelLaw.TableWithTail([1], -1), "must be positive"),
        ];
        Assert.All(cases, item => item.Law.Fails(FailureKind.InvalidLevelLaw, item.Words));
    }
}
