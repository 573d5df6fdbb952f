namespace UnbiasedCso.IO;

/// <summary>What a word says in the heading of a side file. Units come after the rest, and periods last.</summary>
internal enum Term
{
    /// <summary>A word that changes nothing, such as "of" or "current".</summary>
    Filler,
    Asset,
    Label,
    Group,
    Weight,
    Value,
    Amount,
    Position,
    Price,
    Min,
    Max,
    Limit,
    Return,
    Target,

    /// <summary>A word for something that no side file gives, such as a cost or a date.</summary>
    Other,

    /// <summary>A word for a difference from something else, such as "active" or "+/-".</summary>
    Relative,
    Percent,
    BasisPoints,
    Shares,
    Currency,
    Fraction,
    Thousands,
    Millions,
    Yearly,

    /// <summary>Says that a figure is by the year, whatever period it was measured over.</summary>
    Annualised,
    Daily,
    Weekly,
    Monthly,
    Quarterly,
}

/// <summary>The words of side files in the languages that exports most often have, without their accents.</summary>
internal static class SideWords
{
    public static readonly Vocabulary<Term> OfHeadings = new(
        (
            Term.Filler,
            "of the in per by a p an s de du des d la le l del di da do der en em im pro current curr actual held "
                + "portfolio port account acct market mkt total net last latest close closing allowed permitted "
                + "expected exp expectation estimated est gics icb aktuell aktueller aktuelles markt depot erwartet "
                + "erwartete erwarteter actuel actuelle marche portefeuille attendu attendue espere esperee mercado "
                + "cartera esperado esperada atteso mercato verwacht 预期 期待"
        ),
        (
            Term.Asset,
            "asset assets ticker tickers symbol symbols security securities stock stocks instrument code id "
                + "identifier isin cusip sedol ric wkn permno fund wertpapier titel aktie kurzel anlage actif titre "
                + "symbole activo simbolo codigo titolo codice ativo aandeel 代码 股票 证券 資産 资产 銘柄 コード тикер актив"
        ),
        (
            Term.Label,
            "name names description company issuer bezeichnung unternehmen nom libelle nombre nome naam nazwa 名称 "
                + "название"
        ),
        (
            Term.Group,
            "group groups sector sectors subsector industry subindustry country region class assetclass category "
                + "type kind theme bucket cluster style segment classification rating exchange gruppe sektor branche "
                + "land klasse kategorie groupe secteur pays classe categorie grupo pais clase categoria industria "
                + "gruppo settore paese setor groep grupa 行业 板块 国家 分组 業種 セクター группа сектор"
        ),
        (
            Term.Weight,
            "weight weights weighting wt wgt w allocation alloc share proportion exposure gewicht gewichtung anteil "
                + "poids ponderation part peso ponderacion weging waga vikt 权重 比例 比率 ウェイト вес доля"
        ),
        (
            Term.Value,
            "value values val mv marketvalue valuation notional money balance nav wert marktwert "
                + "kurswert betrag valeur montant valorisation valor importe monto valore controvalore importo "
                + "waarde bedrag wartosc 市值 金额 評価額 金額 стоимость сумма"
        ),
        (Term.Amount, "amount amounts amt"),
        (Term.Position, "position positions pos holding holdings size bestand posicion posizione posicao positie 持仓"),
        (Term.Price, "price px quote kurs preis cours prix precio cotizacion prezzo preco koers cena 价格 株価 цена"),
        (
            Term.Min,
            "min minimum minimal minimale minimaler minimales lower lowest low lo lb floor least atleast nolessthan "
                + "from > ≥ mindest mindestens untergrenze untere unteres plancher inferieur inferieure minimo minima "
                + "notlessthan inferior inferiore suelo ondergrens 下限 最小 最低 минимум мин"
        ),
        (
            Term.Max,
            "max maximum maximal maximale maximaler maximales upper highest high hi ub cap ceiling most atmost "
                + "nomorethan upto to < ≤ hochst hoechst hochstens obergrenze obere oberes plafond superieur "
                + "superieure maximo maxima massimo superior superiore techo tope bovengrens maks maksimum 上限 最大 "
                + "notmorethan 最高 максимум макс"
        ),
        (
            Term.Limit,
            "limit limits bound bounds constraint constraints band range grenze grenzen limite limites borne limiet"
        ),
        (
            Term.Return,
            "return returns ret er mean mu μ forecast view rendite ertrag rendement rentabilite rentabilidad "
                + "rendimiento retorno rendimento avkastning 收益率 收益 リターン доходность"
        ),
        (Term.Target, "target proposed benchmark model ziel soll cible objetivo"),
        (
            Term.Other,
            "cost costs basis book purchase paid gain loss pnl pl profit change chg unrealized unrealised dividend "
                + "income accrued volatility vol sd std stdev variance risk beta confidence marketcap mktcap date "
                + "asof note notes comment comments remark remarks source trade einstand gewinn datum notiz "
                + "kommentar bemerkung commentaire fecha nota notas"
        ),
        (
            Term.Relative,
            "± active relative vs versus overweight underweight deviation turnover relativ abweichung relatif ecart"
        ),
        (Term.Percent, Units.PercentWords),
        (Term.BasisPoints, Units.BasisPointWords),
        (
            Term.Shares,
            $"{Units.ShareWords} numberofshares noofshares numshares nshares sharecount "
                + "nombredactions nombredetitres numerodeacciones"
        ),
        (Term.Currency, $"{NumberSpelling.CurrencyNames} dollars euro euros currency ccy wahrung devise moneda"),
        (Term.Fraction, "fraction decimal 01"),
        (Term.Thousands, "k 000 thousand thousands tsd teur"),
        (Term.Millions, "m mm mn mln mio million millions"),
        (
            Term.Yearly,
            "annual yearly year yr 1y 1yr 12m 1year 12month 12months jahr jahres jahrlich jahrliche annuel annuelle "
                + "anual annuo"
        ),
        (Term.Annualised, "annualised annualized ann pa perannum peryear annualisiert annualise anualizado 年化"),
        (Term.Daily, "daily day pd taglich tag journalier jour diario diaria"),
        (Term.Weekly, "weekly week wk pw wochentlich woche hebdomadaire semaine semanal"),
        (
            Term.Monthly,
            "monthly month mo mth pm monat monats monatlich monatliche mois mensuel mensuelle mes mensual mensile "
                + "mensal"
        ),
        (Term.Quarterly, "quarterly quarter qtr pq quartal quartals trimestre trimestriel trimestral")
    );

    private static readonly Vocabulary<RowKind> OfRows = new(
        (
            RowKind.Cash,
            "cash cashbalance cashandequivalents cashequivalents cashandcashequivalents cashcashequivalents "
                + "cashcashinvestments kasse bargeld barbestand liquiditat liquidites especes tresorerie efectivo "
                + "liquidez liquidita contanti caixa 现金 現金"
        ),
        (
            RowKind.Total,
            "total totals subtotal grandtotal accounttotal portfoliototal sum summe gesamt gesamtsumme totale totaal "
                + "somme suma razem 合计 合計 итого"
        )
    );

    /// <summary>What a row stands for if its name is no asset's. A currency may stand beside the word.</summary>
    public static RowKind? KindOfRow(string name) =>
        OfRows
            .OfEachWord(string.Join(' ', Spelling.Words(name).Where(word => Units.Of(word) != Measure.Money)))
            .ToArray()
            is [var only]
            ? only
            : null;
}

/// <summary>The rows of holdings that are no asset.</summary>
internal enum RowKind
{
    Cash,
    Total,
}
