"""What sheets, columns and values may be called, in English and Portuguese."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

CellKind = Literal["name", "number", "duration", "instant", "date", "time", "flag", "days", "needs"]


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Without case, accents, spaces and punctuation."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text.replace("º", "").casefold()))


def _meanings(spellings: dict[str, str]) -> dict[str, str]:
    return {folded(word): meaning for meaning, words in spellings.items() for word in (meaning, *words.split(","))}


class Column(NamedTuple):
    kind: CellKind
    spellings: str  # besides its key; where a sheet has two of them, the earlier one counts

    def names(self, key: str) -> list[str]:
        return [folded(name) for name in (key, *self.spellings.split(","))]

    def also(self, spellings: str) -> "Column":
        return Column(self.kind, f"{self.spellings},{spellings}")


class Layout(NamedTuple):
    titles: str  # what the sheet or file may be called
    required: tuple[tuple[str, ...], ...]  # one column of each group
    columns: dict[str, Column]


_ORDER = Column(
    "name",
    "ordem,order id,order no,order number,work order,production order,ordem de produção,número da ordem,n ordem,"
    "n da ordem,pedido,job,job id,orders,ordens,op",
)
_PRODUCT = Column("name", "produto,product id,código do produto,item,part,part number,sku,peça,artigo")
_MACHINE = Column("name", "máquina,machine id,machines,máquinas,work center,centro de trabalho,equipamento,maq")
_DURATION = Column(
    "duration", "duração,processing time,tempo de processamento,time per unit,tempo por unidade,run time,time,tempo"
)
_FAMILY = Column("name", "família,setup family,família de setup")
_CALENDAR = Column("name", "calendário")
_FROM, _TO = "de,start,begin,início,das", "até,end,fim,término,às,para"
_ORDER_COLUMNS = {
    "order": _ORDER,
    "product": _PRODUCT,
    "quantity": Column("number", "quantidade,qty,qtd,qtde,quant,units,unidades"),
    "release": Column(
        "instant", "liberação,release date,release time,data de liberação,data liberação,earliest start,disponível em"
    ),
    "due": Column(
        "instant", "due date,due time,prazo,entrega,data de entrega,data entrega,prazo de entrega,deadline,vencimento"
    ),
    "tardiness_weight": Column("number", "peso de atraso,peso do atraso,peso atraso"),
    "earliness_weight": Column("number", "peso de adiantamento,peso do adiantamento,peso adiantamento"),
    "after": Column("name", "depois de,após,predecessors,predecessoras"),
}

LAYOUTS = {
    "routings": Layout(
        "routing,routes,operations,steps,roteiros,roteiro,rotas,operações,etapas",
        (("order", "product"), ("step",), ("machine",), ("duration",)),
        {
            **_ORDER_COLUMNS,
            "route": Column("name", "rota,roteiro,routing"),
            "step": Column("name", "etapa,step no,step id,sequence,sequência,seq,passo,operation,operação"),
            "machine": _MACHINE,
            "duration": _DURATION,
            "family": _FAMILY,
            "lag": Column("duration", "espera,tempo de espera"),
            "interruptible": Column("flag", "interrompível,pode interromper"),
            "needs": Column("needs", "recursos,necessita,resources"),
            "setup_needs": Column("needs", "recursos de setup,recursos do setup,recursos de preparação"),
        },
    ),
    "orders": Layout(
        "order,jobs,ordens,ordem,pedidos",
        (("order",),),
        {**_ORDER_COLUMNS, "order": _ORDER.also("id,código"), "family": _FAMILY},
    ),
    "machines": Layout(
        "machine,máquinas,máquina,equipamentos",
        (("machine",),),
        {
            "machine": _MACHINE.also("id,código,name,nome"),
            "setups": Column("name", "setup,setup table,tabela de setup,preparação"),
            "family": _FAMILY.also("initial family,família inicial"),
            "calendar": _CALENDAR.also("shifts,shift,turnos,turno"),
            "repair_time": Column("duration", "mttr,tempo de reparo"),
            "mtbf": Column("duration", "tempo entre falhas"),
        },
    ),
    "setups": Layout(
        "setup,changeovers,changeover,preparações,preparação,trocas",
        (("from",), ("to",), ("duration",)),
        {
            "table": Column("name", "tabela,setups,setup table,tabela de setup"),
            "machine": _MACHINE,
            "from": Column("name", "de,from family,família de,origem"),
            "to": Column("name", "para,to family,família para,destino"),
            "duration": _DURATION.also("setup,setup time,tempo de setup,preparação"),
            "anticipatory": Column("flag", "antecipável,antecipado"),
        },
    ),
    "shifts": Layout(
        "shift,calendars,calendar,turnos,turno,calendários,calendário",
        (("from",), ("to",)),
        {
            "calendar": _CALENDAR,
            "days": Column("days", "day,weekdays,dias,dia,dias da semana"),
            "from": Column("time", _FROM),
            "to": Column("time", _TO),
        },
    ),
    "holidays": Layout("feriados", (("date",),), {"calendar": _CALENDAR, "date": Column("date", "data,day,dia")}),
    "downtime": Layout(
        "maintenance,paradas,manutenção,manutenções",
        (("machine",), ("from",), ("to",)),
        {"machine": _MACHINE, "from": Column("instant", _FROM), "to": Column("instant", _TO)},
    ),
    "resources": Layout(
        "crews,recursos,equipes",
        (("resource",), ("capacity",)),
        {
            "resource": Column("name", "recurso,id,name,nome"),
            "capacity": Column("number", "capacidade,units,unidades,quantity,quantidade"),
            "calendar": _CALENDAR,
        },
    ),
}
SHEET_TITLES = _meanings(
    {kind: layout.titles for kind, layout in LAYOUTS.items()}
    | {"settings": "config,configuration,configurações,configuração,parâmetros"}
)

SETTINGS = _meanings(
    {
        "name": "nome",
        "time_unit": "unidade de tempo",
        "timezone": "fuso horário,fuso",
        "start": "início",
        "on_breakdown": "na quebra",
        "freeze": "congelamento",
        "date_order": "ordem da data",
        "decimal": "separador decimal",
        "makespan": "makespan weight",
        "tardiness": "atraso",
        "earliness": "adiantamento",
        "setup": "preparação",
        "shift": "deslocamento",
        "reassign": "realocação",
    }
)
UNITS = _meanings(
    {
        "seconds": "s,sec,secs,second,seg,segundo,segundos",
        "minutes": "m,min,mins,minute,minuto,minutos",
        "hours": "h,hr,hrs,hour,hora,horas",
        "days": "d,day,dia,dias",
    }
)
DATE_ORDERS = _meanings({"dmy": "dma,ddmmyyyy,ddmmaaaa,ddmmyy,ddmmaa", "mdy": "mda,mmddyyyy,mmddaaaa,mmddyy"})
DECIMAL_MARKS = {",": ",", "comma": ",", "virgula": ",", ".": ".", "point": ".", "dot": ".", "ponto": "."}
FLAGS = _meanings({"true": "yes,y,1,x,sim,s,verdadeiro", "false": "no,n,0,não,falso"})
DAYS = _meanings(
    {
        "mon": "monday,seg,segunda,segunda-feira",
        "tue": "tues,tuesday,ter,terça,terça-feira",
        "wed": "wednesday,qua,quarta,quarta-feira",
        "thu": "thur,thurs,thursday,qui,quinta,quinta-feira",
        "fri": "friday,sex,sexta,sexta-feira",
        "sat": "saturday,sáb,sábado",
        "sun": "sunday,dom,domingo",
    }
)
EVERY_DAY = ("all", "daily", "everyday", "todos", "todososdias")
MONTHS = _meanings(
    {
        "1": "jan,january,janeiro",
        "2": "feb,february,fev,fevereiro",
        "3": "mar,march,março",
        "4": "apr,april,abr,abril",
        "5": "may,mai,maio",
        "6": "jun,june,junho",
        "7": "jul,july,julho",
        "8": "aug,august,ago,agosto",
        "9": "sep,sept,september,set,setembro",
        "10": "oct,october,out,outubro",
        "11": "nov,november,novembro",
        "12": "dec,december,dez,dezembro",
    }
)
TOTALS = ("total", "totals", "totais", "totalgeral", "grandtotal", "subtotal", "sum", "soma")
INITIAL = ("initial", "inicial")  # in place of the family that a setup starts from
ANY_FAMILY = ("default", "padrao")
COMMON = "all"  # the setup table or calendar of rows that name none, and of machines that have none of their own
